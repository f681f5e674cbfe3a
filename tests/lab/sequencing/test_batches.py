"""Many sites decoded together: batches of pools with their own background, and homozygotes."""

import numpy as np
import pytest
from calibration import BANDS, batches_calibration

import hqp_verify as hqp
from hqp_verify.lab.recovery.recover import reads_caller
from hqp_verify.model.design import as_design

from sequencing_runs import SHAPES, amounts, sparse_design

A = sparse_design(200, 30, np.random.default_rng(0), 5)
COPY = 1 / (2 * A.sum(axis=1))


def decoded(copies, depth=30_000):
    """The model and the calls, for sites at which the pools hold these copies beside misreads."""
    rng = np.random.default_rng(0)
    rates = (each * COPY * amounts(30, 0.15, rng) + 1e-4 * amounts(30, 0.3, rng) for each in copies)
    sites = [hqp.Reads(rng.binomial(depth, each), depth) for each in rates]
    caller = reads_caller(as_design(A), None, None, None)
    model = caller.sequencing(sites, None, None)
    return model, [caller.call(site, model) for site in sites]


def carriers(call):
    assert not call.doubt
    return {i: call.answer.labels[i] for i in np.flatnonzero(call.answer.labels)}


@pytest.mark.parametrize("count", [2, 3])
def test_batches_are_found_and_make_no_carriers(count):
    # All the pools of item 0 are in the second batch.
    batch = np.where(A[:, 0], 1, np.arange(30) % count)
    raised = [level * (batch == b) for b in range(1, count) for level in (0.1, 0.3, 0.45, 3)]
    model, calls = decoded([A[:, 7] + raised[0], *raised, 0, 0])
    assert np.array_equal(model.batches == model.batches[:, None], batch == batch[:, None])
    assert [carriers(call) for call in calls] == [{7: 1}] + [{}] * (len(calls) - 1)
    assert calls[0].answer.probabilities[7, 1] > 0.99


def test_one_site_shows_a_batch_that_is_shallow():
    """Two items hold nearly all of the batch, so that only its depth tells it from them."""
    batch = A[:, 0] | A[:, 1] | (np.arange(30) == 0)
    depth = np.where(batch, 8000, 30_000)
    assert carriers(decoded([0.6 * batch], depth)[1][0]) == {}
    assert carriers(decoded([A[:, 0]], depth)[1][0]) == {0: 1}


def test_a_few_shallow_pools_hide_no_carrier():
    assert carriers(decoded([A[:, 0]], np.where(A[:, 0], 8000, 30_000))[1][0]) == {0: 1}


def test_an_item_within_a_batch_is_no_carrier_though_it_passes_for_one_at_first():
    batch = A[:, 0] | (np.arange(30) % 5 == 0)
    model, calls = decoded([0.4 * batch, 0.5 * batch, 0])
    assert np.array_equal(model.batches == model.batches[0], batch)
    assert not any(map(carriers, calls))


def test_relatives_who_share_their_variants_are_no_batch_even_if_their_reads_fit_badly():
    shown = A[:, :6].sum(axis=1) * np.random.default_rng(1).lognormal(0, 0.5, 30)
    model, calls = decoded([shown] * 5 + [0] * 2)
    assert not model.batches.any() and (calls[0].answer.probabilities[:6, 0] < 0.99).all()


def test_the_pools_of_an_item_with_many_variants_are_no_batch():
    model, calls = decoded([A[:, 7]] * 8 + [0] * 2)
    assert not model.batches.any()
    assert [carriers(call) for call in calls] == [{7: 1}] * 8 + [{}] * 2


@pytest.mark.parametrize("depth", [3000, 30_000])
def test_a_rare_homozygote_has_dosage_two(depth):
    calls = decoded([1.8 * A[:, 0], 0.8 * A[:, 1], 0.9 * A[:, 2], 1.1 * A[:, 3], 0], depth)[1]
    assert [carriers(call) for call in calls] == [{0: 2}, {1: 1}, {2: 1}, {3: 1}, {}]


def test_the_carriers_show_whether_the_items_are_inbred():
    outbred, inbred = (decoded([dosage * A[:, i] for i in range(6)])[0] for dosage in (1, 2))
    assert outbred.inbred < 0.2 and inbred.inbred > 0.6


@pytest.mark.slow
@pytest.mark.parametrize("shape", SHAPES)
def test_backgrounds_of_any_shape_leave_the_probabilities_right(shape):
    tally = batches_calibration(shape, 5)
    assert tally["false"] <= 1 and tally["missed"] <= 0.1 * tally["carriers"]
    assert tally["positive"] >= tally["carriers"] / 2 and tally["positive_wrong"] <= 1
    for least, _ in BANDS:
        expected = tally["expected", least]
        assert tally["wrong", least] <= expected + 3 * expected**0.5 + 1
