"""A change to the code's structure changes no answer."""

import json

import pytest

import pinned

RECORD = json.loads(pinned.FILE.read_text())
# These hold sentences, whose wording is free to change.
SENTENCES = "statement", "failure", "proof", "design", "counts"


def leaves(value, path=()):
    if isinstance(value, dict | list):
        for key, child in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(child, (*path, key))
    else:
        yield path, value


def test_every_command_is_on_record():
    assert list(RECORD) == pinned.COMMANDS


def test_the_record_holds_wherever_the_checkout_lies():
    assert str(pinned.ROOT) not in pinned.FILE.read_text()


@pytest.mark.ci
@pytest.mark.parametrize("command", pinned.COMMANDS)
def test_the_answer_is_as_on_record(command):
    now = dict(leaves(pinned.answer(command)))
    for path, before in leaves(RECORD[command]):
        if "error" in str(path[-1]) and path[-1] != "count_error" and before is not None:
            # An estimate of an error is itself made of rounding errors.
            assert float(now[path]) == pytest.approx(float(before), rel=0.7, abs=1e-11), path
        elif path[-1] in SENTENCES and isinstance(before, str):
            assert isinstance(now[path], str), path
        elif isinstance(before, float):
            assert now[path] == pytest.approx(before, rel=1e-5, abs=1e-8), path
        else:
            assert now[path] == before, path
