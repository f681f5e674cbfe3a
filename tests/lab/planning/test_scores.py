"""How a simulated run is scored, and how the scores are summed up."""

import math
from dataclasses import replace
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

import hqp_verify as hqp
from hqp_verify.lab.planning.assays import counting, summing
from hqp_verify.lab.planning.plan import _commoner
from hqp_verify.lab.planning.trials import Candidate, Stream, hardest_first
from hqp_verify.model.design import as_design
from hqp_verify.model.measurements.sums import checked_sums
from hqp_verify.model.setting import UNCOUPLED, Coupling


def candidate(A, coupling=UNCOUPLED):
    return Candidate(SimpleNamespace(coupling=coupling), as_design(A))


def test_a_run_counts_wrong_labels_carriers_and_false_calls(monkeypatch):
    def decoded(candidate, request, truth, rng, stream):
        """Call the first of the 3 carriers no carrier, and 2 of the others carriers."""
        labels = truth.copy()
        labels[np.flatnonzero(truth == 1)[0]] = 0
        labels[np.flatnonzero(truth == 0)[:2]] = 1
        return labels, True

    monkeypatch.setattr(Candidate, "decoded", decoded)
    assay = counting(2, True, False)
    request = SimpleNamespace(assay=assay, pi=np.array([0.7, 0.3]), noise=0, count_error=0)
    rng = np.random.default_rng(0)
    run = candidate(np.eye(10)).run(request, np.array([7, 3]), rng, Stream.MEASURING)
    assert run._asdict() == {
        "wrong": 3,
        "noticed": True,
        "carriers": 3,
        "found": 2,
        "false_calls": 2,
    }


@pytest.mark.parametrize(
    ("assay", "carriers"),
    [(counting(3, True, False), 4), (summing(checked_sums("0,1,2", 3, None)), 9)],
)
def test_carriers_differ_from_the_commonest_category_or_the_least_value(
    monkeypatch, assay, carriers
):
    monkeypatch.setattr(Candidate, "decoded", lambda _, request, truth, *rest: (truth, False))
    request, totals = SimpleNamespace(assay=assay, pi=[0.1, 0.6, 0.3]), np.array([1, 6, 3])
    run = candidate(np.eye(10)).run(request, totals, np.random.default_rng(0), Stream.MEASURING)
    assert run.carriers == run.found == carriers


@pytest.mark.parametrize(
    ("size", "coupling", "variance"),
    [
        (10, UNCOUPLED, 100 * 0.1 * 0.9),
        (100, UNCOUPLED, 100 * 0.5),
        # Of 5 blocks of pools, the two at the ends are half full, so a full one holds 10 of 50.
        (8, Coupling(2, 4), 50 * 0.2 * 0.8),
    ],
)
def test_noise_grows_with_the_pools(size, coupling, variance):
    A, request = np.tile(np.arange(100) < size, (5, 1)), SimpleNamespace(n=100, noise=0.3)
    assert candidate(A, coupling).count_error(request) == pytest.approx(math.sqrt(0.3 * variance))


def test_the_hardest_runs_come_first_at_even_ranks():
    request = SimpleNamespace(n=400, pi=[0.9, 0.1], rng=np.random.default_rng)
    rare = hardest_first(request, 200)[:, 1]
    quantiles = stats.binom.isf((np.arange(200) + 0.5) / 200, 400, 0.1)
    assert (np.diff(rare) <= 0).all() and np.abs(rare - quantiles)[2:-2].max() <= 1


def test_the_shares_and_the_interval_of_a_plan():
    plan = hqp.design_pools(8, "1,1", kind="detecting")
    plan = replace(plan, runs=20, successes=13, carriers=50, carriers_found=40, false_calls=5)
    assert (plan.share_found, plan.share_false) == (0.8, pytest.approx(Fraction(1, 9)))
    # The exact ends are 0.40781 and 0.84609.
    assert plan.interval == (0.407, 0.847)
    assert replace(plan, successes=20).interval == (0.831, 1)


def test_the_rarest_category_that_occurs_is_doubled():
    np.testing.assert_allclose(_commoner(np.array([0.6, 0, 0.1, 0.3])), [8 / 15, 0, 0.2, 4 / 15])
