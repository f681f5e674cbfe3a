"""Every row of the table of methods checks every option."""

import warnings
from dataclasses import replace

import numpy as np
import pytest

import hqp_verify as hqp
from hqp_verify.model.model import checked_model
from hqp_verify.model.setting import setting
from hqp_verify.theory.thresholds import problem
from hqp_verify.theory.thresholds.solve import METHODS, checked, method_for

from support import ROOT

SETTINGS = {"exact": setting(), "noisy": setting(0.01), "coupled": setting(coupling=(2, 4))}
SETTINGS["any reading"] = setting(0.01, "uniform")
WIDER = {
    "one sum": checked_model("1,2,3", values="0,1,2"),
    "dimension 1": checked_model(hqp.Groups([(1, "1,2"), (1, "2,1")]), values="0,1"),
    "dimension 2 or 3": checked_model("1,2,3", assumed_pi="1,1,1"),
    "dimension 4 to 7": checked_model([1] * 6, values=np.eye(6)),
}


def general(pi, measured):
    return problem.ThresholdProblem(replace(checked_model(pi), setting=measured))


def posed(row, case, measured=None):
    if case in WIDER:
        return problem.ThresholdProblem(
            replace(WIDER[case], setting=measured or SETTINGS[row.counts])
        )
    pose, given = {
        "binary": (problem.binary, 0.3),
        "symmetric": (problem.symmetric, 3),
        "reducible": (general, "1,0,2"),
        "unequal": (general, list(range(1, row.categories + 1))),
    }[case]
    return pose(given, measured or SETTINGS[row.counts])


@pytest.mark.parametrize(("row", "case"), [(row, case) for row in METHODS for case in row.cases])
def test_each_row(row, case):
    task = posed(row, case)
    assert method_for(task) is row and checked(task, row.digits, "auto", False).digits == row.digits
    refused = [(digits, "auto", False) for digits in (-5, 0, 2.5, "many", True, [3])]
    refused += [(3, "newton", False), (3, None, False), (3, "auto", "yes"), (3, "hermite", True)]
    refused += [(row.digits + 1, "auto", False)] * (not row.lenient)
    refused += [(3, "auto", True)] * (not row.certified_digits)
    refused += [(row.hermite_digits + 1, "hermite", False)]
    for options in refused:
        with pytest.raises(hqp.InputError):
            checked(task, *options)
    if row.counts == "coupled":
        with pytest.raises(hqp.InputError, match="width"):
            method_for(posed(row, case, setting(coupling=(row.widest + 1, 500))))


def test_the_manual_shows_the_table():
    manual = (ROOT / "docs" / "methods.md").read_text("utf-8")
    for row in METHODS:
        size = f" (up to {row.categories:,})" * (row.cases == ("unequal",))
        limits = row.digits, row.certified_digits or "no", row.hermite_digits or "no"
        cells = ", ".join(row.cases) + size, row.counts, *limits
        assert "| " + " | ".join(map(str, cells)) + " |" in manual


@pytest.mark.parametrize(
    "call",
    [
        lambda **o: hqp.kappa_binary(0.5, coupling=(2, 4), **o),
        lambda **o: hqp.kappa_general([20, 20, *[8] * 10], **o),
    ],
)
def test_a_method_short_of_the_digits_asked_for_warns(call):
    with pytest.warns(hqp.InputNote, match="20 digits were asked for"):
        assert call(digits=20).digits <= 6
    with warnings.catch_warnings(action="error"):
        assert call(digits=2).digits == 2


def test_the_command_warns_only_of_digits_that_were_typed(cli):
    command = "threshold", "binary", "0.5", "--coupling", "2,4"
    assert not cli(*command).err and "15 digits" in cli(*command, "--digits", "15").err


@pytest.mark.parametrize("options", [{"one_count": 2}, {"alpha": "1e-400"}, {"sigma": [1, 2]}])
def test_noise_levels_refuses_nonsense(options):
    with pytest.raises(hqp.InputError):
        hqp.noise_levels(100, **{"sigma": 1} | options)
