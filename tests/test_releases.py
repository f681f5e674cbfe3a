"""A program that follows the manual of f554f0e keeps working: nothing that it names has gone."""

import json

from hqp_verify.checking.claims.runner import all_claims

import surface

RELEASED = json.loads(surface.FILE.read_text("utf-8"))
# These defaults grow with the toolkit.
GROWING = "invariants", "checks"
# The changelog gives the upgrade step for each of these defaults.
CHANGED = {
    ("hqp_verify.decode", "method"): "None",
    ("hqp_verify.design_pools", "every_count"): "False",
    ("hqp_verify.design_pools", "check_pools"): "7",
}


def test_names_and_signatures():
    signatures = surface.signatures()
    for name, before in RELEASED["names"].items():
        now = signatures[name]
        positional = [each[:2] for each in before if each[1]]
        assert [each[:2] for each in now[: len(positional)]] == positional, name
        old, new = ({each: default for each, _, default in which} for which in (before, now))
        assert old.keys() <= new.keys(), name
        for parameter, default in new.items():
            if parameter not in old:
                assert default is not None, f"{name} now needs {parameter}"
            elif old[parameter] is not None and parameter not in GROWING:
                assert default == CHANGED.get((name, parameter), old[parameter]), (name, parameter)


def test_flags():
    now = surface.flags()
    for command, before in RELEASED["flags"].items():
        for name, (kind, required, default) in before.items():
            # An option that was required may have become optional.
            assert now[command][name][0] == kind, (command, name)
            assert required or now[command][name] == [kind, False, default], (command, name)
        needed = {name for name, (_, required, _) in now[command].items() if required}
        assert needed <= before.keys(), command


def test_claim_ids():
    assert set(RELEASED["claims"]["ids"]) <= set(all_claims())


def test_fields_of_results():
    for result, (kind, fields) in zip(surface.results(), RELEASED["fields"].items(), strict=True):
        assert set(fields) <= set(dir(result)), kind


def test_json_keys(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for command, before in RELEASED["json"].items():
        assert set(before) <= surface.json_keys(command), command
