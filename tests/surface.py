"""What a program can rely on, as data. Run on a release, it gives a file of tests/data/released."""

import contextlib
import inspect
import io
import json
import shlex
from functools import cache
from pathlib import Path

import typer.main

import hqp_verify as hqp
from hqp_verify.cli import app, main

ROOT = Path(__file__).parent.parent
COMMANDS = [
    "threshold binary 0.3 --digits 4 --certificate c.json",
    "check c.json",
    "threshold sym 3 --digits 3 --certify",
    "threshold matching --pi 5,3,2 --digits 3 --certify",
    "threshold general --pi 6,3,1 --digits 1 --certify --n 100",
    "threshold counterexample --pi 6,3,1 --kappa 0.43",
    "se --pi 1,1 --kappa 0.3",
    "simulate --n 100 --pi 1,1 --kappa 0.3",
    "phase-diagram --n 50 --points 2 --workers 1",
    "claims linear-form",
    "decode EXAMPLES/pools.csv EXAMPLES/counts.csv",
]


def parameters(function):
    """Each parameter's name, whether it may be given by position, and its default."""
    return [
        [p.name, p.kind != p.KEYWORD_ONLY, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def commands(command, path=""):
    options = {
        name: [p.param_type_name, p.required, None if p.required else repr(p.default)]
        for p in command.params
        for name in p.opts
    }
    yield path, options
    for name, child in getattr(command, "commands", {}).items():
        yield from commands(child, f"{path} {name}".strip())


def surface():
    names = {
        f"{module.__name__}.{name}": getattr(module, name)
        for module in (hqp, hqp.testing, hqp.symbolic)
        for name in module.__all__
    }
    plain = (tuple, type(Exception))
    return {
        "names": {
            name: [] if isinstance(v, plain) and not hasattr(v, "__match_args__") else parameters(v)
            for name, v in names.items()
        },
        "flags": dict(commands(typer.main.get_command(app))),
    }


@cache
def json_keys(command):
    def keys(value, path):
        if isinstance(value, dict):
            for key, child in value.items():
                yield f"{path}{key}"
                yield from keys(child, f"{path}{key}.")
        elif isinstance(value, list) and value:
            yield from keys(value[0], path)

    words = [word.replace("EXAMPLES", str(ROOT / "examples")) for word in shlex.split(command)]
    with contextlib.redirect_stdout(io.StringIO()) as out:
        assert main([*words, "--json"]) == 0
    return set(keys(json.loads(out.getvalue()), ""))


@cache
def result_fields():
    data = hqp.read_pooled_data(ROOT / "examples" / "pools.csv", ROOT / "examples" / "counts.csv")
    run, general = hqp.simulate(50, "1,1", 0.3), hqp.kappa_general("1,1")
    binary, X = hqp.kappa_binary(0.5, digits=2, certify=True), [[1, -1], [-1, 1]]
    outcome = hqp.check_claims(["linear-form"])[0]
    table = hqp.validate([{"quantity": "binary", "p": 0.5, "value": "0.48"}])
    results = [
        *(data, data.A, hqp.recover(data.A, data.h), run, run.instance, run.decoding),
        *(run.decoding.history[0], general, general.thresholds[0], hqp.kappa_matching("1,1")),
        *(binary, hqp.check_certificate(binary.certificate), outcome, outcome.checks[0]),
        *(hqp.se_map("1,1", X), hqp.enclose_se_map("1,1", X), hqp.state_evolution("1,1", 1)),
        hqp.full_state_evolution("1,1", 1, 0)[0],
        *(hqp.kappa_binary(0.5, digits=3, noise=0.01), hqp.kappa_binary(0.5, coupling=(2, 4))),
        *(hqp.kappa_bounds("2,1", digits=1), hqp.kappa_general("1,1", noise=0.2)),
        *(hqp.design_pools(4, "3,1"), table, table.rows[0]),
        *hqp.load_sweep(ROOT / "tests" / "data" / "formats" / "v1" / "sweep"),
    ]
    return {type(r).__name__: {name for name in dir(r) if name[0] != "_"} for r in results}
