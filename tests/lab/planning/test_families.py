import csv
import itertools
import time
from dataclasses import replace

import numpy as np
import pytest

import hqp_verify as hqp
from hqp_verify.lab.planning import check_pools
from hqp_verify.lab.planning.assays import counting, sequencing, summing
from hqp_verify.lab.planning.families.individual import Individual
from hqp_verify.lab.planning.families.sparse import SparseRecipe
from hqp_verify.lab.planning.request import Request
from hqp_verify.lab.planning.search import Search
from hqp_verify.lab.planning.trials import Candidate, Stream
from hqp_verify.model.design import as_design
from hqp_verify.model.detecting import detecting_matrix, pools_for, spelled_labels
from hqp_verify.model.measurements.sums import checked_sums

COUNTS = counting(2, every_count=True, is_noisy=False)


def test_the_matrix_is_the_one_in_the_proof():
    def joins(a, j, b):
        low = sum([1 << k for k in range(9) if a >> k & 1][: j + 1])
        return a & b & ~low == 0 and (a & b).bit_count() % 2

    items = [(a, j) for a in range(1, 39) for j in range(a.bit_count())][:96]
    expected = [[joins(a, j, b) for a, j in items] for b in range(1, 39)]
    assert np.array_equal(detecting_matrix(96), expected)
    assert [pools_for(n) for n in (384, 1000, 2000, 24_000)] == [115, 252, 463, 4031]


@pytest.mark.parametrize(
    ("n", "limit"), [(9, None), (32, None), (101, None), (1000, None), (500, 40)]
)
def test_decode_recognises_one_in_any_order(n, limit, monkeypatch):
    # Only the matrix is wanted, not the plan's simulations of a miscount.
    monkeypatch.setattr("hqp_verify.lab.planning.plan._stress", lambda *_: None)
    rng = np.random.default_rng(n)
    A = np.asarray(hqp.design_pools(n, "1,1", kind="detecting", max_pool_size=limit).A)
    assert A.sum(axis=1).max() <= (limit or n)
    for design in A, rng.permutation(rng.permutation(A), axis=1):
        labels = rng.integers(3, size=n)
        found = hqp.recover(
            design, design @ np.eye(3, dtype=int)[labels], time_limit=int(n < 40 or bool(limit))
        )
        assert np.array_equal(found.labels, labels) and found.unique and len(found.certain) == n


def test_a_wrong_or_missing_count_proves_nothing_false():
    A, rng = np.asarray(detecting_matrix(13)), np.random.default_rng(0)
    every = np.array([*itertools.product((0, 1), repeat=13)])
    for pool in range(len(A)):
        h, kept = A @ rng.integers(2, size=13), np.arange(len(A)) != pool
        wrong = h + ~kept * (-1 if h[pool] else 1)
        for design, counts in (A, wrong), (A[kept], h[kept]):
            fits = every[(every @ design.T == counts).all(axis=1)]
            found = hqp.recover(design, counts)
            assert found.consistent == bool(len(fits))
            assert found.certain == (
                tuple(np.flatnonzero(np.ptp(fits, axis=0) == 0)) if len(fits) else ()
            )


def test_best_beats_random_within_the_limits_and_holds_under_recover():
    plan = hqp.design_pools(96, "98,2", kind="best", max_pool_size=16, max_pools_per_item=3)
    A, rng = np.asarray(plan.A), np.random.default_rng(5)
    assert plan.kind == "sparse" and plan.pools <= 24 and plan.transfers == A.sum()
    assert A.sum(axis=1).max() <= 16 and A.sum(axis=0).max() <= 3
    assert {other.kind for other in plan.alternatives} == {"random", "detecting"}
    assert all(other.pools > plan.pools for other in plan.alternatives)
    draws = rng.random((200, 96)) < 0.02
    assert sum(np.array_equal(hqp.recover(A, A @ x).labels, x) for x in draws) >= 185
    assert "twice as common" in str(plan) and "off by one" in str(plan)


def test_a_slow_machine_gets_the_same_plan(monkeypatch):
    def plan():
        found = hqp.design_pools(40, "85,15", kind="sparse", chance=0.8, runs=20)
        return found.as_dict(), np.asarray(found.A).tolist()

    fast, clock = plan(), itertools.count(0, 1000)
    monkeypatch.setattr("hqp_verify.lab.recovery.budget.time", type(time)("time"))
    monkeypatch.setattr(
        "hqp_verify.lab.recovery.budget.time.monotonic", clock.__next__, raising=False
    )
    assert plan() == fast


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["best", "random"])
def test_a_looser_limit_costs_no_pools(kind):
    tight, loose = (hqp.design_pools(96, "9,1", kind=kind, max_pool_size=k) for k in (16, 32))
    assert loose.pools <= 1.1 * tight.pools


@pytest.mark.parametrize("options", [["--plate", "96"], ["--kind", "detecting"]])
def test_the_picks_are_read_back(cli, tmp_path, options):
    run = cli(
        "design", "--n", 200, "--pi", "99,1", "--chance", 0.7, "--out", tmp_path, "--json", *options
    )
    picks = [*csv.DictReader((tmp_path / "picks.csv").read_text().splitlines())]
    assert len(picks) == run.json["transfers"]
    if "--plate" in options:
        last = picks[-1]
        assert (last["item"], last["source plate"], last["source well"]) == ("i200", "S3", "A8")
    counts = [
        sum(p["pool"] == f"p{a + 1}" and p["item"] == "i77" for p in picks)
        for a in range(run.json["pools"])
    ]
    rows = [f"p{a + 1},,{count}" for a, count in enumerate(counts)]
    (tmp_path / "counts.csv").write_text("\n".join(["pool,c1,c2", *rows]))
    labels = cli("decode", tmp_path / "picks.csv", tmp_path / "counts.csv", "--json").json["labels"]
    assert len(labels) == 200 and [r["item"] for r in labels if r["category"] == "c2"] == ["i77"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"kind": "grid"}, "one of"),
        ({"kind": "detecting", "count_error": 1}, "exact counts"),
        ({"kind": "detecting", "n": 100_001}, "100,000"),
        ({"max_pools_per_item": 0}, "at least 1"),
    ],
)
def test_bad_requests(options, cause):
    with pytest.raises(hqp.InputError, match=cause):
        hqp.design_pools(**{"n": 100, "pi": "1,1"} | options)


def test_the_matrix_for_dosages_is_the_one_in_the_proof():
    def joins(a, j, b):
        odd = [s for s in range(a + 1) if s & ~a == 0 and s.bit_count() % 2]
        return a & b in odd[: 3**j]

    items = [(a, j) for a in range(1, 58) for j in range(6) if 2 * 3**j <= 2 ** a.bit_count()][:96]
    expected = [[joins(a, j, b) for a, j in items] for b in range(1, 58)]
    assert np.array_equal(detecting_matrix(96, 3), expected)
    assert [pools_for(n, 3) for n in (384, 2000)] == [183, 732]
    every = np.array([*itertools.product(range(3), repeat=10)])
    A = np.asarray(detecting_matrix(10, 3))
    assert len(A) < 10 and len(np.unique(every @ A.T, axis=0)) == len(every)


@pytest.mark.parametrize("values", [None, [0, 1, 2]])
def test_decode_recognises_one_among_further_and_repeated_pools(values):
    n, rng = 1500, np.random.default_rng(1)
    A = np.asarray(detecting_matrix(n, 3 if values else 2))
    labels = rng.integers(3 if values else 2, size=n)
    further = [A[[3, 3, 200]], rng.random((7, n)) < 0.5, np.eye(n)[:2]]
    A = rng.permutation(np.vstack([A, *further]).astype(int))
    found = hqp.recover(A, A @ labels, values=values, time_limit=0)
    assert np.array_equal(found.labels, labels) and found.unique


def test_check_pools_reveal_a_miscount():
    def unnoticed(checks):
        A = np.asarray(hqp.design_pools(32, "1,1", kind="detecting", check_pools=checks).A)
        rng, passed = np.random.default_rng(2), 0
        for k in range(100):
            h = A @ rng.integers(2, size=32)
            h[k % len(h)] += -1 if h[k % len(h)] else 1
            found = hqp.recover(A, h, time_limit=0)
            passed += found.consistent or bool(found.certain)
        return len(A), passed

    (bare, often), (checked, seldom) = unnoticed(0), unnoticed(7)
    assert checked == bare + 7 and often > 5 and seldom <= 1
    usual = hqp.design_pools(32, "1,1", kind="detecting")
    assert (usual.pools, usual.as_dict()["measured"]) == (checked, "one count")


@pytest.mark.parametrize("kind", ["random", "sparse"])
def test_every_item_is_in_a_pool(kind):
    plan = hqp.design_pools(96, "0.9998,0.0002", kind=kind, chance=0.8, runs=10)
    assert np.asarray(plan.A).any(axis=0).all()


def test_measuring_each_item_alone_is_a_design():
    plan = hqp.design_pools(24, "9,1", count_error=0.1, max_pools_per_item=1, kind="best", runs=20)
    assert plan.pools == plan.transfers == 24


def test_two_items_of_a_sparse_design_seldom_share_two_pools():
    request = Request(96, np.array([0.9, 0.1]), 0.95, 0, 0, 0, np.inf, np.inf, 100, 0, COUNTS)
    A = np.asarray(SparseRecipe(3).build(request, 40)).astype(int)
    # Of the 4,560 pairs, pools drawn at random would give about 45 that do.
    assert np.count_nonzero(np.triu(A.T @ A, 1) > 1) <= 10


def test_a_design_is_measured_on_runs_that_did_not_choose_it(monkeypatch):
    seen, decoded = {False: set(), True: set()}, Candidate.decoded

    def spy(candidate, request, labels, rng, stream):
        seen[stream is not Stream.CHOOSING].add(repr(rng.bit_generator.seed_seq))
        return decoded(candidate, request, labels, rng, stream)

    monkeypatch.setattr(Candidate, "decoded", spy)
    plan = hqp.design_pools(24, "8,2", kind="sparse", chance=0.8, runs=30)
    assert seen[False] and len(seen[True]) >= plan.runs + 24 and not seen[False] & seen[True]


def test_the_stress_doubles_the_rarest_category(monkeypatch):
    shares, fresh_runs = {}, Candidate.fresh_runs

    def spy(candidate, request, pi, count, stream):
        shares[stream.name] = pi
        return fresh_runs(candidate, request, pi, count, stream)

    monkeypatch.setattr(Candidate, "fresh_runs", spy)
    hqp.design_pools(12, "6,1,3", kind="individual", runs=5)
    assert shares["COMMONER"] == pytest.approx([1.6 / 3, 0.2, 0.8 / 3])


def test_a_plan_for_reads_counts_carriers_and_false_calls():
    """An item alone shows its allele in none of Poisson(2) reads with a chance of 1/e."""
    options = {"kind": "individual", "spread": 0, "error_rate": 0.19, "chance": 0.5, "runs": 40}
    plan = hqp.design_pools(100, "80,20,0", depth=2, **options)
    assert plan.pools == 100 and plan.carriers == pytest.approx(800, abs=80)
    assert plan.as_dict()["share_found"] == pytest.approx(1 - np.exp(-1), abs=0.06)
    assert 0 < plan.as_dict()["share_false"] < 0.06


def test_a_plan_for_reads_simulates_its_whole_spread():
    """One carrier among fifty has a share of the reads that varies as its amount does."""
    assay = sequencing(checked_sums("0,1,2"), 10_000, 0.3).measurement
    design, rng = as_design(np.ones((1, 50))), np.random.default_rng(0)
    reads = [assay.reads(design, np.eye(50, dtype=int)[0], rng) for _ in range(2000)]
    shares = np.array([each.alt[0] / each.total[0] for each in reads]) - 0.002
    assert shares.std() / shares.mean() == pytest.approx(0.3, rel=0.06)


def test_a_plan_for_sums_has_its_error_in_the_units_of_the_values():
    """An item alone is misread if its error passes half of the step from 0 to 10."""
    assay, n = summing(checked_sums("0,10")), 2000
    labels = np.arange(n) % 2
    request = Request(n, np.array([0.5, 0.5]), 0.95, 0, 0, 5.0, np.inf, np.inf, 1, 0, assay)
    alone = Candidate(Individual(1), as_design(np.eye(n)))
    found, _ = alone.decoded(request, labels, np.random.default_rng(0), Stream.MEASURING)
    assert (found != labels).mean() == pytest.approx(0.1587, abs=0.025)


@pytest.mark.parametrize("n", [12, 21, 34])
def test_the_check_pools_that_are_drawn_catch_single_miscounts(n):
    """Each miscount is decoded twice: with the matrix alone, and with its check pools."""
    plan, rng = hqp.design_pools(n, "1,1", kind="detecting"), np.random.default_rng(1)
    A, bare = np.asarray(plan.A, int), pools_for(n)
    fooled = missed = 0
    for _ in range(2000):
        h = A @ rng.integers(2, size=n)
        h[rng.integers(bare)] += rng.choice([-1, 1])
        labels = spelled_labels(n, h[:bare, None], np.array([[0], [1]]))
        if labels is not None and (A[:bare] @ labels == h[:bare]).all():
            fooled, missed = fooled + 1, missed + (A @ labels == h).all()
    assert fooled > 100 and missed <= fooled / 128 and "check pools missed" in str(plan)


def test_with_wide_values_a_kind_that_cannot_win_gets_one_try(monkeypatch):
    tried = []

    def spy(search, recipe, m, in_full=False):
        tried.append((type(recipe).__name__, m))
        return m >= (6 if type(recipe).__name__ == "SparseRecipe" else 12)

    monkeypatch.setattr(Search, "passes", spy)
    hqp.design_pools(12, "1,1,1", values="0,1,50", kind="best", runs=20)
    assert [m for kind, m in tried if kind == "Random"] == [6]


def test_redrawn_check_pools_keep_to_the_limit_on_pools_for_each_item(monkeypatch):
    """Each limit is the least that the first draw meets, so a careless shuffle often exceeds it."""
    monkeypatch.setattr(check_pools, "_MISCOUNTS", 1000)
    own, redrawn = detecting_matrix(21).pools_of_each_item, 0
    for seed in range(20):
        free = Request(21, np.ones(2) / 2, 0.95, 0, 0, 0, np.inf, np.inf, 1, seed, COUNTS, 7)
        first = check_pools.drawn(free, 21)
        limit = (own + first.sum(axis=0)).max()
        final = check_pools.tested(replace(free, max_pools_per_item=limit), 21)[0]
        assert (own + final.sum(axis=0)).max() <= limit
        redrawn += not np.array_equal(final, first)
    assert redrawn
