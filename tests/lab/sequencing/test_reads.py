"""Decoding reads, on simulations that share no code with the package."""

import numpy as np
import pandas as pd
import pytest
from calibration import BANDS, reads_calibration
from sequencing import wrong_labels

import hqp_verify as hqp
from hqp_verify.lab.recovery.recover import reads_caller
from hqp_verify.lab.sequencing.model import Sequencing
from hqp_verify.model.design import as_design

from designs import plate
from sequencing_runs import amounts, sequenced, sparse_design, study
from support import dosages

GRID = plate(3, 3)
DEEP = sparse_design(400, 40, np.random.default_rng(0), 5)


def deep_site(copies, background, seed=0):
    """Decode 100,000 reads a pool, to which each pool's `copies` add 1 in 100 each."""
    rng = np.random.default_rng(seed)
    rates = copies * amounts(40, 0.15, rng) / 100 + background * amounts(40, 0.5, rng)
    return hqp.recover(DEEP, hqp.Reads(rng.binomial(10**5, rates), 10**5), spread=0.15)


def test_the_law_of_the_reads_against_simulated_amounts():
    weights = amounts((200_000, 8), 0.2, np.random.default_rng(0))
    shares = 0.001 + 0.998 * weights[:, 0] / (2 * weights.sum(axis=1))
    moments = Sequencing(dosages(2), 0.2, 0.001).rate(1, 8)
    assert moments == pytest.approx((shares.mean(), shares.var()), 0.02)


def test_reads_beat_least_squares_and_show_their_settings():
    ours, theirs = wrong_labels((96, 40, 0.05, 30, 0.15), 25)
    assert ours < 0.7 * theirs
    found = []
    for seed in range(40):
        A, _, *reads = study(96, 40, 0.05, 100, 0.3, seed)
        result = hqp.recover(A, hqp.Reads(*reads))
        assert 0 < result.probabilities.min() <= result.probabilities.max() < 1
        found.append((result.spread, result.misread, result.frequency))
    assert np.mean(found, axis=0) == pytest.approx([0.3, 0.002, 0.05], 0.2)


@pytest.mark.ci
@pytest.mark.parametrize(
    ("name", "runs", "carriers"),
    [
        ("amounts vary by 30 %", 60, 300),
        ("low depth", 300, 200),
        ("thin sites", 600, 0),
        ("dense pools", 300, 150),
        ("artefacts", 300, 60),
    ],
)
def test_calls_are_wrong_no_more_often_than_they_say(name, runs, carriers):
    tally = reads_calibration(name, runs)
    assert tally["positive"] >= carriers and tally["sure"] > 1000
    assert tally["sure_wrong"] < 0.01 * tally["sure"]
    assert tally["positive_wrong"] <= 0.01 * tally["positive"]
    for least, _ in BANDS:
        expected = tally["expected", least]
        assert tally["wrong", least] <= expected + 3 * expected**0.5


@pytest.mark.parametrize("background", [2e-5, 1e-3])
def test_each_site_has_its_own_background(background):
    result = deep_site(2 * DEEP[:, 7], background)
    assert result.misread == pytest.approx(background, rel=0.3)
    assert np.flatnonzero(result.labels).tolist() == [7] and result.probabilities[7, 2] > 0.99


@pytest.mark.parametrize("pools", [3, 5])
def test_a_quarter_of_a_copy_is_no_sure_carrier(pools):
    shown = DEEP[:, 7] * (DEEP[:, 7].cumsum() <= pools)
    assert deep_site(shown / 4, 5e-5).probabilities[:, 1:].max() < 0.99


def test_one_spoilt_pool_leaves_the_other_calls_sure():
    result = deep_site(DEEP[:, 7] + 20 * (np.arange(40) == DEEP[:, 7].argmin()), 5e-5)
    assert result.recheck == (DEEP[:, 7].argmin(),) and result.probabilities[7, 1] > 0.99


def test_a_few_reads_of_the_reference_make_nothing_sure():
    A = sparse_design(96, 40, np.random.default_rng(0))
    assert hqp.recover(A, hqp.Reads([0] * 40, [1] * 8 + [0] * 32)).probabilities.max() < 0.99


def test_an_estimate_at_the_end_of_its_range_is_reported():
    A, _, *reads = study(384, 192, 0.02, 300, 1.0, 0, each_transfer=True)
    assert "give --spread if it lies beyond" in str(hqp.recover(A, hqp.Reads(*reads)))


def test_the_commoner_allele_is_decoded_as_the_rarer_is():
    A, _, alt, total = study(48, 24, 0.05, 30, 0.1, 1)
    rare, common = (hqp.recover(A, hqp.Reads(reads, total)) for reads in (alt, total - alt))
    assert common.probabilities[:, ::-1] == pytest.approx(rare.probabilities)
    assert rare.labels.any() and common.frequency == pytest.approx(1 - rare.frequency)


def test_a_retest_settles_what_the_amount_hides():
    rng = np.random.default_rng(0)
    A = np.vstack([sparse_design(96, 40, rng), np.eye(96, dtype=int)[0]])
    reads = sequenced(A, A[-1], 300, 1 + 1.2 * A[-1], rng)
    pooled = hqp.recover(A[:-1], hqp.Reads(*(each[:-1] for each in reads)), spread=0.3)
    assert pooled.probabilities[0, 1] < 0.9
    assert hqp.recover(A, hqp.Reads(*reads), spread=0.3).probabilities[0, 1] > 0.99


def test_one_large_amount_is_not_sure_to_be_two_copies():
    A = sparse_design(96, 40, np.random.default_rng(0))
    total = 300 * A.sum(axis=1)
    reads = hqp.Reads(np.rint(total * 1.9 * A[:, 0] / (2 * A.sum(axis=1))), total)
    chances = hqp.recover(A, reads, spread=0.3).probabilities[0]
    assert chances[0] < 0.01 < chances[1]


def test_an_allele_too_common_shows_doubt():
    A, _, *reads = study(96, 40, 0.35, 100, 0.1, 0)
    result = hqp.recover(A, hqp.Reads(*reads), misread=0.002)
    assert result.too_common and result.probabilities.max() < 0.99 and len(result.retest) == 96
    assert "misread: 0.002 (as given)" in str(result) and "too common" in str(result)


def test_reads_on_a_dense_design_and_with_no_depth():
    rng, instance = (
        np.random.default_rng(0),
        hqp.random_instance(600, "81,18,1", 0.8, values="0,1,2"),
    )
    total = np.where(np.arange(480) % 50, 10**6, 0)
    reads = hqp.Reads(rng.binomial(total, instance.h / (2 * instance.A.sizes)), total)
    assert (hqp.recover(instance.A, reads, spread=0, misread=0).labels == instance.labels).all()
    assert hqp.recover(GRID, hqp.Reads([0] * 6, 0)).probabilities.max() < 0.99


@pytest.mark.parametrize("reads", [([5], [4]), ([0.5], [4]), ([-1], [4]), ([1, 2], [4, 4, 4])])
def test_reads_refuse_nonsense(reads):
    with pytest.raises(hqp.InputError):
        hqp.Reads(*reads)


def test_the_reads_of_a_pool_sequenced_twice_add_up():
    A, _, alt, total = study(24, 12, 0.1, 6, 0.1, seed=3)
    halves = hqp.Reads(np.r_[alt // 2, alt - alt // 2], np.r_[total // 2, total - total // 2])
    twice, once = hqp.recover(np.vstack([A, A]), halves), hqp.recover(A, hqp.Reads(alt, total))
    assert twice.probabilities == pytest.approx(once.probabilities)


def test_sites_of_one_study_keep_their_own_backgrounds():
    rng, backgrounds = np.random.default_rng(0), [2e-5, 1e-4, 1e-4, 1e-3]
    sites = [hqp.Reads(rng.binomial(10**5, e * amounts(40, 0.5, rng)), 10**5) for e in backgrounds]
    caller = reads_caller(as_design(DEEP), None, None, None)
    sequencing = caller.sequencing(sites, 0.2, None)
    calls = [caller.call(site, sequencing) for site in sites]
    assert [call.misread for call in calls] == pytest.approx(backgrounds, rel=0.3)
    assert not any(call.doubt for call in calls)


def test_a_carrier_is_found_though_one_of_its_pools_shows_nothing():
    result = deep_site(DEEP[:, 7] * (np.arange(40) != DEEP[:, 7].argmax()), 5e-5)
    assert np.flatnonzero(result.labels).tolist() == [7]


def test_three_pools_for_a_carrier_and_two_against_leave_it_open():
    """Either two pools are spoilt or three are, and neither is out of the question."""
    result = deep_site(DEEP[:, 7] * (DEEP[:, 7].cumsum() <= 3), 5e-5)
    assert 0.01 < result.probabilities[7, 0] < 0.99


def test_an_item_with_no_reads_is_to_be_retested():
    result = hqp.recover(GRID, hqp.Reads([0] * 6, 900 * (1 - GRID[:, 4])), [998, 1, 1])
    assert result.retest == (4,)


def test_labelled_reads_go_with_the_pools_of_the_same_label():
    A = pd.DataFrame(GRID, index=list("abcdef"))
    total = pd.Series(60 * np.arange(5, 11), A.index)
    reads = hqp.Reads((A[0] * total // 6).iloc[::-1], total.iloc[[1, 2, 3, 4, 5, 0]])
    assert hqp.recover(A, reads).labels.tolist() == [1] + [0] * 8
