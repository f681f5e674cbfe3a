import csv
import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binomtest

import hqp_verify as hqp
from hqp_verify.cli import main
from hqp_verify.files import designs
from hqp_verify.lab.reading.items import read_items
from hqp_verify.lab.sheets import checked_names


def successes(plan, pi, runs):
    """With other labels, and by `recover`."""
    A, rng, wins = np.asarray(plan.A), np.random.default_rng(99), 0
    for _ in range(runs):
        labels = rng.choice(len(pi), A.shape[1], p=pi)
        h = A @ np.eye(len(pi))[labels] + plan.count_error * rng.normal(size=(len(A), len(pi)))
        found = hqp.recover(A, h, time_limit=0, count_error=plan.count_error).labels
        wins += (found != labels).mean() <= plan.error_rate
    return wins


@pytest.mark.parametrize(
    ("n", "pi", "options"),
    [
        pytest.param(400, [0.5, 0.5], {}, marks=pytest.mark.slow),
        (200, [0.97, 0.03], {"max_pool_size": 20}),
        (300, [0.6, 0.3, 0.1], {"noise": 0.02, "error_rate": 0.03, "chance": 0.8, "runs": 40}),
    ],
)
# One run in a thousand has lopsided sums by chance.
@pytest.mark.filterwarnings("ignore:a pool's counts add up")
def test_the_chance_holds_for_other_labels(n, pi, options):
    plan = hqp.design_pools(n, pi, **options)
    own = binomtest(plan.successes, plan.runs).proportion_ci()
    assert plan.interval == pytest.approx((own.low - 5e-4, min(1, own.high + 5e-4)), abs=5.01e-4)
    assert binomtest(successes(plan, pi, 100), 100, plan.chance, "less").pvalue > 0.01
    assert plan.coupling is None and plan.A.sizes.max() <= options.get("max_pool_size", n)
    assert plan.pools > n * hqp.kappa_general(pi).kappa
    fewer = replace(plan, A=plan.A.only(np.arange(plan.pools) < 0.6 * plan.pools))
    assert successes(fewer, pi, 30) < 30 * plan.chance


def test_the_seed_fixes_the_design():
    one, same, other = (hqp.design_pools(100, "9,1", chance=0.5, runs=5, seed=s) for s in (1, 1, 2))
    assert np.array_equal(one.A, np.asarray(same.A)) and not np.array_equal(
        one.A, np.asarray(other.A)
    )


@pytest.mark.slow
def test_many_items_are_coupled():
    plan = hqp.design_pools(24_000, "1,1", runs=10, max_pool_size=1000)
    assert plan.coupling is not None and plan.pools < 0.42 * 24_000 and plan.A.sizes.max() <= 1000


def test_when_pooling_cannot_help():
    assert np.array_equal(hqp.design_pools(40, "1,1", max_pool_size=1, runs=5).A, np.eye(40))


@pytest.fixture(scope="module")
def sixty_items():
    return hqp.design_pools(60, "9,1", max_pool_size=10, kind="best")


@pytest.mark.parametrize("largest_text", [0, 10**9], ids=["packed", "text"])
def test_from_names_to_labels(tmp_path, monkeypatch, capsys, largest_text, sixty_items):
    monkeypatch.setattr(designs, "LARGEST_TEXT_DESIGN", largest_text)
    monkeypatch.chdir(tmp_path)
    names = ["Zoë B", "007", "O'Neil", *(f"tube {k}" for k in range(57))]
    (tmp_path / "names.txt").write_text("\n".join(["Sample ID", *names]), "utf-8")
    command = (
        "design --items names.txt --pi 9,1 --categories well,ill --max-pool-size 10 --out d --json"
    )
    assert main(command.split()) == 0
    told, sheet = json.loads(capsys.readouterr().out), tmp_path / "d" / "counts.csv"
    header, *rows = csv.reader(sheet.read_text().splitlines())
    assert (
        header == ["pool", "well", "ill"]
        and len(rows) == told["pools"]
        and told["coupling"] is None
    )
    assert main(["decode", *told["files"]]) == 2 and "no result" in capsys.readouterr().err
    A = np.asarray(sixty_items.A)
    ill = np.arange(60) % 13 == 1
    filled = [f"{row[0]},{a @ ~ill},{a @ ill}" for row, a in zip(rows, A, strict=True)]
    sheet.write_text("\n".join(["pool,well,ill", *filled[::-1]]))
    assert main(["decode", *told["files"], "--json"]) == 0
    labels = json.loads(capsys.readouterr().out)["labels"]
    assert [row["item"] for row in labels if row["category"] == "ill"] == names[1::13]
    assert main(command.split()) == 2 and filled[0] in sheet.read_text()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"pi": "1,0"}, "one category"),
        ({"n": 2_000_001}, "limit"),
        ({"chance": 0.9991}, "limit"),
        ({"error_rate": 0.5}, "guessing"),
        ({"noise": 0.1, "count_error": 1}, "either"),
        ({"count_error": "auto"}, "as a number"),
    ],
)
def test_bad_input(options, cause):
    with pytest.raises(hqp.InputError, match=cause):
        hqp.design_pools(**{"n": 100, "pi": "1,1"} | options)


@pytest.mark.parametrize("names", [["a", "a"], ["a", "Total"], ["a", ""], ["a"], ["a", "b\x1b"]])
def test_names_that_would_not_come_back(names):
    with pytest.raises(hqp.InputError, match="name"):
        checked_names(names, 2, "item")


@pytest.mark.parametrize("text", ["```csv\nStudy 4\n\nsample\nA\nB\n```", "A\nB"])
def test_titles_are_not_items_and_a_guess_is_noted(text, tmp_path):
    (tmp_path / "items.csv").write_text(text)
    with pytest.warns(hqp.InputNote, match="the first item is 'A'"):
        assert read_items(tmp_path / "items.csv", None, None)[0] == ["A", "B"]
