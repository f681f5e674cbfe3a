import csv
import itertools
import time

import numpy as np
import pytest

import hqp_verify as hqp
from hqp_verify.model.detecting import detecting_matrix, pools_for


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
    monkeypatch.setattr("hqp_verify.planning.plan._stress", lambda *_: None)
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
    monkeypatch.setattr("hqp_verify.recovery.budget.time", type(time)("time"))
    monkeypatch.setattr("hqp_verify.recovery.budget.time.monotonic", clock.__next__, raising=False)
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
