"""What a program that follows the manual can rely on, as data.

Run this file with a release first on the Python path, to record it in tests/data/surface.json.
"""

import contextlib
import inspect
import io
import json
import re
import shlex
import tempfile
from pathlib import Path

import typer.main

import hqp_verify as hqp
from hqp_verify.checking.claims.runner import all_claims
from hqp_verify.cli import app, main

ROOT = Path(__file__).parent.parent
FILE = ROOT / "tests" / "data" / "surface.json"
# The classes that a user makes. The others are results, whose constructors are our own affair.
INPUTS = "Cell", "Groups", "Reads"
COMMANDS = [
    "threshold binary 0.3 --digits 4 --certificate c.json",
    "check c.json",
    "threshold sym 3 --digits 3 --certify",
    "threshold matching --pi 5,3,2 --digits 3 --certify",
    "threshold general --pi 6,3,1 --digits 1 --certify --n 100",
    "threshold counterexample --pi 6,3,1 --kappa 0.43",
    "threshold bounds --pi 2,1 --digits 2",
    "threshold binary 0.5 --noise 0.01 --digits 3",
    "prove p<1 --for p=0:0.5",
    "extremes p --for p=0:1",
    "fixed-points --pi 1,1 --kappa 0.3",
    "tabulate binary --p 0.5",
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
        if p.kind != p.VAR_KEYWORD
    ]


def commands(command, path=""):
    """The options of each command and subcommand. The manual uses only their first names."""
    options = {
        name: [p.param_type_name, p.required, None if p.required else repr(p.default)]
        for p in command.params
        for name in p.opts[:1]
    }
    yield path, options
    for name, child in getattr(command, "commands", {}).items():
        yield from commands(child, f"{path} {name}".strip())


def flags():
    return dict(commands(typer.main.get_command(app)))


def public_names():
    return {
        f"{module.__name__}.{name}": getattr(module, name)
        for module in (hqp, hqp.testing, hqp.symbolic)
        for name in module.__all__
    }


def signatures():
    return {
        name: parameters(value) if inspect.isfunction(value) or name.endswith(INPUTS) else []
        for name, value in public_names().items()
    }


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


def results():
    data = hqp.read_pooled_data(ROOT / "examples" / "pools.csv", ROOT / "examples" / "counts.csv")
    run, general = hqp.simulate(50, "1,1", 0.3), hqp.kappa_general("1,1")
    binary, X = hqp.kappa_binary(0.5, digits=2, certify=True), [[1, -1], [-1, 1]]
    outcome = hqp.check_claims(["linear-form"])[0]
    table = hqp.validate([{"quantity": "binary", "p": 0.5, "value": "0.48"}])
    return [
        *(data, data.A, hqp.recover(data.A, data.h), run, run.instance, run.decoding),
        *(run.decoding.history[0], general, general.thresholds[0], hqp.kappa_matching("1,1")),
        *(binary, hqp.check_certificate(binary.certificate), outcome, outcome.checks[0]),
        *(hqp.se_map("1,1", X), hqp.enclose_se_map("1,1", X), hqp.state_evolution("1,1", 1)),
        hqp.full_state_evolution("1,1", 1, 0)[0],
        *(hqp.kappa_binary(0.5, digits=3, noise=0.01), hqp.kappa_binary(0.5, coupling=(2, 4))),
        *(hqp.kappa_bounds("2,1", digits=1), hqp.kappa_general("1,1", noise=0.2)),
        *(hqp.design_pools(4, "3,1", kind="individual"), table, table.rows[0]),
        *(hqp.prove("p < 1", p="0:0.5"), hqp.extremes("p", p="0:1"), hqp.fixed_points("1,1", 0.3)),
        *hqp.load_sweep(ROOT / "tests" / "data" / "formats" / "v1" / "sweep"),
    ]


def words_in_code(text):
    """The words that a text sets in backticks, or in a block of code."""
    pieces = re.findall(r"```.*?```|`[^`]+`", text, re.S)
    return set(re.findall(r"\w+(?:-\w+)*", " ".join(pieces)))


def documented_fields(result, manual):
    """Those that the manual names, or that the reference shows for a public class."""
    kind = type(result)
    names = [name for name in dir(result) if not name.startswith("_")]
    if kind not in public_names().values():
        return [name for name in names if name in manual]
    described = words_in_code(kind.__doc__) | set(getattr(kind, "__dataclass_fields__", ()))
    described |= {name for name, member in vars(kind).items() if has_a_docstring(member)}
    return [name for name in names if name in manual | described]


def has_a_docstring(member):
    return (inspect.isfunction(member) or isinstance(member, property)) and member.__doc__


def documented_surface():
    """The surface of the release that is imported, as far as its manual speaks of it."""
    checkout = Path(hqp.__file__).parent.parent
    pages = [page for page in checkout.glob("docs/**/*.md") if page.name != "development.md"]
    manual = words_in_code("\n".join(page.read_text("utf-8") for page in pages))
    # It speaks of these as the twins of others.
    manual |= {twin for word in manual for twin in (f"predicted_{word}", f"{word}_error")}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        keys = {command: sorted(json_keys(command)) for command in COMMANDS}
    return {
        "names": signatures(),
        "flags": flags(),
        "claims": {"ids": [name for name in all_claims() if name in manual]},
        "fields": {type(each).__name__: documented_fields(each, manual) for each in results()},
        "json": {
            command: [key for key in found if set(key.split(".")) <= manual]
            for command, found in keys.items()
        },
    }


if __name__ == "__main__":
    sections = []
    for title, entries in documented_surface().items():
        lines = ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in entries.items())
        sections.append(f' "{title}": {{\n{lines}\n }}')
    FILE.write_text("{\n" + ",\n".join(sections) + "\n}\n")
