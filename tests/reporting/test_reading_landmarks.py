"""The landmarks of levels and laws, in tables, frames and pictures."""

import pytest

import hqp_verify as hqp

PERCEPTRON = {"values": "0,1", "levels": "0"}


def test_a_table_and_a_frame_hold_them():
    table = hqp.tabulate("kappa_optimal,kappa_stable", p=0.5, digits=5, **PERCEPTRON)
    assert [cell.predicted.value for cell in table.cells] == [1.2447, 0]
    frame = hqp.to_frame(hqp.kappa_general("1,1", **PERCEPTRON))
    assert frame["kappa_optimal"].item() == pytest.approx(1.244684, abs=1e-7)


def test_the_branches_reach_a_fold_that_lies_past_1():
    ax = hqp.plot(hqp.fixed_points("1,1", 0.5, **PERCEPTRON))
    stable, unstable = ax.lines[:2]
    assert stable.get_xdata()[-1] == unstable.get_xdata()[0] == pytest.approx(1.4926318)
    assert unstable.get_linestyle() == "--" and ax.get_xlim()[1] > 1.5
