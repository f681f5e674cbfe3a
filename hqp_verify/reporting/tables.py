"""The threshold tables."""

import itertools
import math
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from decimal import ROUND_CEILING, ROUND_FLOOR
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Any

from hqp_verify.checking.claims import printed
from hqp_verify.decoding.experiments.executors import in_parallel
from hqp_verify.errors import AccuracyError
from hqp_verify.model.graphs import partition_text
from hqp_verify.model.numbers import brief, significant
from hqp_verify.reporting import sums
from hqp_verify.reporting.tabulation.formats import FORMATS, PrintedColumn, PrintedTable
from hqp_verify.reporting.threshold_figures import FIGURES, picture
from hqp_verify.runtime.storage import check_replaceable, opens_with
from hqp_verify.theory.quantities.questions import enclosures, question_of
from hqp_verify.theory.thresholds.api import kappa_sym

Rows = list[list[str]]
LARGE_D = (100, 1000, 10**4, 10**6, 10**9, 10**12)
BINARY_P = ("0.5", "0.4", "0.3", "0.2", "0.1", "0.05", "0.01", "0.001", "1e-6", "1e-9", "1e-12")
MATCHING_PI = ("0.5,0.3,0.2", "0.6,0.3,0.1", "0.4,0.3,0.2,0.1")
GENERAL_PI = (
    *MATCHING_PI[:2],
    "0.5,0.25,0.25",
    "0.45,0.45,0.1",
    "0.8,0.1,0.1",
    MATCHING_PI[2],
    "0.7,0.1,0.1,0.1",
)


def _zipf(d: int, power: float) -> list[int]:
    return [round(10**9 / rank**power) for rank in range(1, d + 1)]


NOISY_CASES = (
    ("1/3,1/3,1/3", "0.01"),
    *(("1/2,1/2", noise) for noise in ("0.001", "0.01", "0.02", "0.03", "0.04", "0.05")),
    *(("0.1,0.9", noise) for noise in ("0.001", "0.01", "0.02")),
)
COUPLINGS = (1, 1), (2, 12), (4, 24), (6, 40), (8, 200), (16, 400), (32, 1000)
FAMILIAR_PI = {
    "ABO blood groups": [44, 42, 10, 4],
    "ABO and RhD blood groups": [374, 357, 85, 66, 63, 34, 15, 6],
    "Hardy–Weinberg genotypes, allele at 50 %": [1, 2, 1],
    "Hardy–Weinberg genotypes, allele at 30 %": [49, 42, 9],
    "Hardy–Weinberg genotypes, allele at 5 %": [361, 38, 1],
    "nucleotides, 50 % GC": [1, 1, 1, 1],
    "nucleotides, 41 % GC": [59, 41, 41, 59],
    "nucleotides, 20 % GC": [4, 1, 1, 4],
    "Zipf, exponent 1/2, 50 ranks": _zipf(50, 0.5),
    "Zipf, exponent 1, 200 ranks": _zipf(200, 1),
    "Zipf, exponent 2, 200 ranks": _zipf(200, 2),
}
_CERTIFIED = (
    "Every digit of κ* is certified by ball arithmetic and "
    "correctly rounded. The maximiser x is an estimate."
)
_D, _X, _PI = (
    PrintedColumn("d", "d", "$d$"),
    PrintedColumn("x", "x", "$x$"),
    PrintedColumn("pi", "π", r"$\pi$"),
)
_SYM = PrintedColumn("kappa", "κ*_sym", r"$\kappa^*_{\mathrm{sym}}$")


def _found(quantity: str, digits: int, proved: bool = True, **inputs: object) -> tuple[str, Any]:
    """A quantity correctly rounded, and the result that it comes from. Fails if it falls short."""
    for found in enclosures(question_of(quantity, inputs), max(1, digits - 2), proved):
        if (text := found.rounded(digits)) and (found.certificate or not proved):
            return text, found.result
    # On the boundary between two roundings, one more digit settles it.
    if not proved and (text := found.rounded(digits + 1)):
        return text, found.result
    raise AccuracyError(f"{quantity} did not reach {digits} digits for {inputs}")


def _symmetric(d: int) -> Rows:
    (text, ours), second = _found("sym", 30, d=d), kappa_sym(d, digits=10, method="hermite")
    if not ours.lower - second.error <= second.kappa <= ours.upper + second.error:
        raise AccuracyError(f"Gauss–Hermite does not confirm {ours.name}")
    short, paper = significant(text, 2), "0" + printed.KAPPA_SYM[d]
    differs = "yes" if Fraction(short) != Fraction(paper) else "no"
    # Two categories are solved as a pair, whose x is on another scale.
    x = float(ours.x) / math.sqrt(2) if d == 2 else ours.x
    cells = text, significant(second.kappa, 10), significant(x, 10)
    return [[str(d), paper, short, differs, *cells]]


def _large(d: int) -> Rows:
    (text, ours), scale = _found("sym", 12, d=d), math.log(d) / d
    ratio = significant(float(ours.kappa) / scale, 6)
    return [[str(d), text, significant(scale, 6), ratio, significant(ours.x, 10)]]


def _binary(p: str) -> Rows:
    text, ours = _found("binary", 30, p=p)
    return [[p, text, significant(ours.x, 10)]]


def _matching(pi: str) -> Rows:
    pairs = [f"{r}-{s}" for r, s in itertools.combinations(range(1, len(pi.split(",")) + 1), 2)]
    found = {pair: _found("matching", 20, pi=pi, pairs=pair) for pair in pairs}
    rows = [[pi, pair, text, significant(ours.x, 10)] for pair, (text, ours) in found.items()]
    return sorted(rows, key=lambda row: -Fraction(row[2]))


def _general(pi: str) -> Rows:
    _, found = _found("general", 8, proved=False, pi=pi)
    sufficient = significant(found.sufficient, 8)
    return [
        [pi, str(k), significant(step.kappa, 8), partition_text(step.partition), sufficient]
        for k, step in enumerate(found.thresholds, 1)
    ]


def _familiar(name: str) -> Rows:
    pi = FAMILIAR_PI[name]
    question = question_of("general", {"pi": pi})
    proved = next(enclosures(question, 4))
    ends = significant(proved.lower, 4, ROUND_FLOOR), significant(proved.upper, 4, ROUND_CEILING)
    kappa, status = proved.rounded(6), "exact"
    if kappa is None:
        kappa, status = _found("general", 6 if len(pi) <= 4 else 2, False, pi=pi)[0], "estimate"
    counts = ":".join(map(str, pi)) if len(pi) <= 8 else "by rank"
    return [[name, str(len(pi)), counts, *ends, kappa, status]]


def _noisy(case: tuple[str, str]) -> Rows:
    pi, noise = case
    text, found = _found("general", 12, pi=pi, noise=noise)
    names = "mse_below", "mse_above", "kappa_optimal", "kappa_stable", "critical_noise"
    estimates = (significant(getattr(found, name), 12) for name in names)
    return [[pi, noise, text, *estimates]]


def _coupled(coupling: tuple[int, int]) -> Rows:
    cases = ("1/2", 0), ("0.1", 0), ("1/2", "0.01")
    found = (
        _found("binary", 4, False, p=p, noise=noise, coupling=coupling)[0] for p, noise in cases
    )
    return [[*map(str, coupling), *found]]


def _sum(case: str | int) -> Rows:
    """Make the row for genotypes at this allele frequency, or for this many equal values."""
    if isinstance(case, str):
        name, shares = f"genotypes, allele at {case}", ",".join(map(brief, sums.genotypes(case)))
    else:
        name, shares = f"{case} equal levels", ",".join("1" * case)
    values = ",".join(map(str, range(len(shares.split(",")))))
    summed, counted = (_found("general", 12, pi=shares, values=v)[0] for v in (values, None))
    return [[name, shares, values, summed, counted, significant(float(summed) / float(counted), 4)]]


def _gamma(pi: str) -> Rows:
    return [[pi, _found("gamma_low", 12, proved=False, pi=pi)[0]]]


_GAMMA_PI = (
    "0.5,0.5",
    "0.7,0.3",
    "0.9,0.1",
    "0.99,0.01",
    "1/3,1/3,1/3",
    "0.25,0.25,0.25,0.25",
    *GENERAL_PI,
)
# Each table, still without rows, with the function that makes them and its arguments.
_RECIPES: list[tuple[PrintedTable, Callable[[Any], Rows], tuple[Any, ...]]] = [
    (
        PrintedTable(
            "kappa_sym",
            "κ*_sym(d) beside the paper's table",
            f"{_CERTIFIED} Gauss–Hermite quadrature is a second, independent route.",
            (
                _D,
                PrintedColumn("paper", "paper", "paper"),
                PrintedColumn("rounded", "ours, rounded", "ours, rounded"),
                PrintedColumn("differs", "differs", "differs"),
                _SYM,
                PrintedColumn("hermite", "Gauss–Hermite", "Gauss--Hermite"),
                _X,
            ),
            [],
        ),
        _symmetric,
        tuple(printed.KAPPA_SYM),
    ),
    (
        PrintedTable(
            "kappa_sym_large",
            "κ*_sym(d) for large d",
            f"{_CERTIFIED} The ratio is d·κ*_sym / log d, which tends to 2.",
            (
                _D,
                _SYM,
                PrintedColumn("log_d_over_d", "log d / d", r"$\log d / d$"),
                PrintedColumn("ratio", "ratio", "ratio"),
                _X,
            ),
            [],
        ),
        _large,
        LARGE_D,
    ),
    (
        PrintedTable(
            "kappa_binary",
            "κ*_binary(p)",
            f"{_CERTIFIED} p and 1 − p have the same threshold.",
            (
                PrintedColumn("p", "p", "$p$"),
                PrintedColumn("kappa", "κ*_binary", r"$\kappa^*_{\mathrm{binary}}$"),
                _X,
            ),
            [],
        ),
        _binary,
        BINARY_P,
    ),
    (
        PrintedTable(
            "kappa_matching",
            "κ*_rs for each pair of categories",
            _CERTIFIED,
            (
                _PI,
                PrintedColumn("pair", "pair", "pair"),
                PrintedColumn("kappa", "κ*_rs", r"$\kappa^*_{rs}$"),
                _X,
            ),
            [],
        ),
        _matching,
        MATCHING_PI,
    ),
    (
        PrintedTable(
            "kappa_general",
            "Thresholds for general proportions",
            "Estimates in float64, with errors below the last digit. Step 1 is the true SE "
            "threshold; the partition holds just below each step.",
            (
                _PI,
                PrintedColumn("step", "step", "step"),
                PrintedColumn("kappa", "κ", r"$\kappa$"),
                PrintedColumn("partition", "partition below", "partition below"),
                PrintedColumn(
                    "sufficient", "paper's sufficient κ*", r"paper's sufficient $\kappa^*$"
                ),
            ),
            [],
        ),
        _general,
        GENERAL_PI,
    ),
    (
        PrintedTable(
            "kappa_familiar",
            "Thresholds for familiar proportions",
            "The bounds are certified. Where they meet, κ is exact and certified too. The blood "
            "groups are round figures for illustration, and differ between populations.",
            (
                PrintedColumn("name", "categories", "categories"),
                _D,
                PrintedColumn("counts", "proportions", "proportions"),
                PrintedColumn("lower", "lower", "lower"),
                PrintedColumn("upper", "upper", "upper"),
                PrintedColumn("kappa", "κ", r"$\kappa$"),
                PrintedColumn("status", "κ is", r"$\kappa$ is"),
            ),
            [],
        ),
        _familiar,
        tuple(FAMILIAR_PI),
    ),
    (
        PrintedTable(
            "kappa_noisy",
            "Thresholds with noisy counts",
            "AMP's threshold is certified, and the rest are estimates. The best estimator's jump "
            "is the replica-symmetric prediction of physics.",
            (
                _PI,
                PrintedColumn("noise", "Δ", r"$\Delta$"),
                PrintedColumn("kappa", "AMP jumps at", "AMP jumps at"),
                PrintedColumn("mse_below", "MSE below", "MSE below"),
                PrintedColumn("mse_above", "MSE above", "MSE above"),
                PrintedColumn("kappa_optimal", "best estimator", "best estimator"),
                PrintedColumn("kappa_stable", "good fixed point", "good fixed point"),
                PrintedColumn("critical_noise", "critical Δ", r"critical $\Delta$"),
            ),
            [],
        ),
        _noisy,
        NOISY_CASES,
    ),
    (
        PrintedTable(
            "kappa_coupled",
            "Thresholds of coupled designs, for two categories",
            "Estimates, good to the last digit. A pool draws from ω neighbouring blocks of Λ, and "
            "κ counts every pool.",
            (
                PrintedColumn("width", "ω", r"$\omega$"),
                PrintedColumn("length", "Λ", r"$\Lambda$"),
                PrintedColumn("half", "p = 1/2", "$p = 1/2$"),
                PrintedColumn("tenth", "p = 0.1", "$p = 0.1$"),
                PrintedColumn("half_noisy", "p = 1/2, Δ = 0.01", r"$p = 1/2$, $\Delta = 0.01$"),
            ),
            [],
        ),
        _coupled,
        COUPLINGS,
    ),
    (
        PrintedTable(
            "kappa_sums",
            "What one sum costs against a histogram",
            "κ* is the threshold if a pool reports only the sum of its items' values. Beside it is "
            "the threshold if a pool reports every count. Both are certified in every digit.",
            (
                PrintedColumn("name", "name", "name"),
                _PI,
                PrintedColumn("values", "values", "values"),
                PrintedColumn("kappa", "κ*", r"$\kappa^*$"),
                PrintedColumn("histogram", "histogram", "histogram"),
                PrintedColumn("ratio", "ratio", "ratio"),
            ),
            [],
        ),
        _sum,
        (*sums.FREQUENCIES, *sums.LEVELS),
    ),
    (
        PrintedTable(
            "gamma_low",
            "The information-theoretic constant γ_low",
            "γ_low = H(π)/(d − 1) in nats, evaluated in float64. Fewer than γ_low·n / log n pools "
            "cannot determine the labels.",
            (_PI, PrintedColumn("gamma_low", "γ_low", r"$\gamma_{\mathrm{low}}$")),
            [],
        ),
        _gamma,
        _GAMMA_PI,
    ),
]


def check_folder(folder: Path) -> None:
    """Refuse to replace a file, unless the first table shows that the folder holds our tables."""
    tables = [table for table, _, _ in _RECIPES]
    names = [f"{table.name}.{suffix}" for table in tables for suffix in FORMATS]
    names += [f"{name}.png" for name in FIGURES]
    headings = ",".join(column.key for column in tables[0].columns[:4])
    is_ours = opens_with(folder / f"{tables[0].name}.csv", headings)
    check_replaceable([folder / name for name in names], lambda _: is_ours)


def compute_tables(
    drawn: bool, executor: Executor | None = None
) -> tuple[list[PrintedTable], dict[str, bytes]]:
    """Every table, the paper's first, and if `drawn` their pictures: afresh, on all cores."""
    names = list(FIGURES) if drawn else []
    jobs: list[Callable[[], Any]] = [
        partial(make, argument) for _, make, arguments in _RECIPES for argument in arguments
    ]
    # Last, so that two new processes do not compile the same libraries at once.
    jobs += [partial(picture, name) for name in names]
    parts = iter(in_parallel(jobs, "Thresholds", executor))
    tables = [
        replace(table, rows=[row for _ in arguments for row in next(parts)])
        for table, _, arguments in _RECIPES
    ]
    return tables, dict(zip(names, parts, strict=True))
