"""AMP in the settings beyond the paper, and how their instances and sweeps are stored."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

import hqp_verify as hqp

from support import FORMATS
from wider import CIRCLE, GROUPS, UNIFORM

MIXED = hqp.Groups([(1, "1,1,0"), (3, "0,1,3")])


@pytest.mark.parametrize(
    ("pi", "kappa", "options"),
    [
        ("49,42,9", 0.5, {"values": [0, 1, 2], "noise": 0.02}),
        ([1] * 8, 0.45, {"values": CIRCLE}),
        (GROUPS, 0.07, {}),
        (MIXED, 0.3, {"values": [5, 3, 0]}),
        ("9,1", 0.2, {"assumed_pi": "6,4"}),
        ("7,3", 0.7, UNIFORM | {"method": "gamp"}),
        ("7,3", 0.7, UNIFORM),
        ("49,42,9", 0.35, {"values": [0, 1, 2], "coupling": (2, 4)}),
    ],
)
def test_amp_follows_se(pi, kappa, options):
    runs = [hqp.simulate(5000, pi, kappa, seed=s, max_iterations=6, **options) for s in range(4)]
    allowed = 4 / np.sqrt(5000 * 4)
    for name, scale in ("mse", 0.5), ("value_mse", runs[0].predicted_value_mse[0] ** 0.5):
        measured = np.mean([getattr(run, name) for run in runs], axis=0)
        np.testing.assert_allclose(
            measured, getattr(runs[0], f"predicted_{name}"), 0, scale * allowed
        )


def test_only_gamp_recovers_every_label_in_uniform_noise():
    knowing, plain = (hqp.simulate(3000, "9,1", 1.3, method=m, **UNIFORM) for m in ("gamp", "amp"))
    assert knowing.recovered and knowing.decoding.consistent and plain.mse[-1] > 0.03


def test_gamp_puts_the_edges_of_the_noise_in_the_right_place():
    """Edges that are 10 % too far out cost an iteration by the fourth."""
    runs = [
        hqp.simulate(4000, "7,3", 1.6, seed=s, method="gamp", max_iterations=4, **UNIFORM)
        for s in range(3)
    ]
    assert np.mean([run.mse[-1] for run in runs]) < 1.3 * runs[0].predicted_mse[-1] + 2e-3


@pytest.mark.parametrize("values", [[0, 1, 2], [1e6, 1e6 + 0.1, 1e6 + 0.2], [0, 1, 1000]])
def test_exact_sums_are_recovered_in_any_unit(values):
    instance = hqp.random_instance(800, "49,42,9", 0.8, values=values)
    np.testing.assert_allclose(
        instance.h, np.asarray(instance.A) @ np.take(values, instance.labels)
    )
    decoding = hqp.decode(instance.A, instance.h, "49,42,9", values=values)
    assert decoding.consistent is True and (decoding.labels == instance.labels).all()
    off = instance.h + 0.01 * (np.arange(640) == 3)
    assert not hqp.decode(instance.A, off, "49,42,9", values=values).consistent


def test_the_noise_of_a_sum_is_estimated():
    instance = hqp.random_instance(2000, "49,42,9", 1, values=[0, 2, 4], noise=0.05)
    found = hqp.decode(instance.A, instance.h, "49,42,9", values=[0, 2, 4], count_error="auto")
    assert found.count_error == pytest.approx(instance.count_error, 0.08) and found.consistent


def test_a_category_that_a_group_lacks_is_ruled_out():
    run = hqp.simulate(400, MIXED, 0.1)
    assert np.bincount(run.instance.item_groups).tolist() == [100, 300]
    assert ((run.decoding.probabilities == 0) == (run.instance.item_pi == 0)).all()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"method": "gamp"}, "one sum"),
        ({"method": "paper", "values": [0, 1]}, "use amp"),
        ({"method": "convex", "assumed_pi": "1,2"}, "use amp"),
        ({"method": "gamp", "assumed_pi": "1,2"} | UNIFORM, "cannot be combined"),
    ],
)
def test_a_method_refuses_what_it_was_not_made_for(options, cause):
    for run in hqp.simulate, hqp.Cell:
        with pytest.raises(hqp.InputError, match=cause):
            run(100, "1,1", 0.5, **options)


CELLS = [
    hqp.Cell(300, GROUPS, 0.3, values=[0, "1/3"]),
    hqp.Cell(300, "9,1", 0.3, assumed_pi=[0.7, 0.3]),
    hqp.Cell(300, "9,1", 1.5, method="gamp", **UNIFORM),
]


def test_each_setting_is_a_cell_of_its_own(tmp_path):
    cells = [*CELLS, hqp.Cell(300, "9,1", 0.3)]
    with ThreadPoolExecutor(1) as executor:
        results = hqp.sweep(cells, tmp_path, executor)
    assert set(hqp.load_sweep(tmp_path)) == set(results) and len(set(results)) == 4
    assert results[1].predicted_mse > 0.05 and results[3].predicted_mse == 0
    assert replace(CELLS[0], seed=0) == CELLS[0] and "groups" in hqp.to_frame(results)


def test_stored_cells_of_version_4_open():
    assert {result.cell for result in hqp.load_sweep(FORMATS / "v4" / "sweep")} == set(CELLS)


@pytest.mark.parametrize("values", [None, [0, "1/3", 1], [(0, 1), (1, 0), (2, 2)]])
def test_instances_are_saved_whole(values, tmp_path):
    instance = hqp.random_instance(30, MIXED, 0.4, seed=1, values=values)
    hqp.save_instance(instance, tmp_path)
    folders = [tmp_path, FORMATS / "v4" / "instance"] if np.ndim(values) == 1 else [tmp_path]
    for loaded in map(hqp.load_instance, folders):
        assert (loaded.values, loaded.groups) == (instance.values, MIXED)
        for name in "A", "h", "labels", "item_groups":
            assert np.array_equal(getattr(loaded, name), getattr(instance, name))
