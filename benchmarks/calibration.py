"""Whether `recover`'s probabilities mean what they say, on easy and hopeless designs alike.

    python benchmarks/calibration.py [TIME_LIMIT [RUNS [noisy|heavy|reads|batches]]]

A short time limit is the harder test, since it leaves more to the estimates. With `noisy`, each
run draws its noise, measures one count or all, and gives the error or leaves it to be estimated.
With `heavy`, the noise ranges up to where it drowns the counts, and each run draws its own
proportions, rare ones among them. The decoder is never told the proportions.
With `reads`, pools are sequenced, and the decoder is told nothing but the reads.
With `batches`, a run is a study of 30 sites, whose pools differ in their background of misreads.
"""

import sys
import time
from collections import Counter

import numpy as np

import hqp_verify as hqp
from hqp_verify.lab.recovery.recover import reads_caller
from hqp_verify.model.design import as_design

from designs import dense, planted, plate, polynomial, sparse
from sequencing_runs import SHAPES, batch_study, deep_study, dense_study, study, thin_study

# Items, pools, the allele's frequency, reads for each item of a pool, and the spread of amounts.
SEQUENCED = {
    "amounts vary by 30 %": [
        (96, 40, 0.05, 30, 0.3),
        (96, 40, 0.03, 100, 0.3),
        (384, 96, 0.01, 30, 0.3),
    ],
    "low depth": [(96, 40, 0.03, 2, 0.15), (96, 40, 0.03, 5, 0.3), (384, 72, 0.01, 10, 0.1)],
    "too common": [(96, 40, 0.12, 100, 0.1), (96, 40, 0.2, 30, 0.2), (96, 32, 0.4, 100, 0)],
}
HARD_READS = {"thin sites": thin_study, "dense pools": dense_study, "artefacts": deep_study}
# The calls of carriers are also counted within these ranges of probability.
BANDS = (0.5, 0.9), (0.9, 0.99)


def settings(rng):
    """Each family's designs, with the proportions of all categories but the first."""
    return {
        "plate": [
            (plate(8, 12), [0.02]),
            (plate(8, 12), [0.05, 0.05]),
            (plate(16, 24), [0.03]),
            (plate(30, 30), [0.05]),
            (plate(7, 7, 7), [0.01]),
            (plate(10, 10, 10), [0.02]),
        ],
        "polynomial": [
            (polynomial(343, 7, 7), [0.015]),
            (polynomial(343, 7, 7), [0.035]),
            (polynomial(343, 7, 7), [0.045]),
            (polynomial(343, 7, 7), [0.1]),
            (polynomial(900, 11, 6), [0.015]),
            (polynomial(900, 11, 6), [0.015, 0.015]),
        ],
        "random sparse": [
            (sparse(1000, 100, 4, rng), [0.02]),
            (sparse(1000, 100, 4, rng), [0.03]),
            (sparse(300, 50, 4, rng), [0.08]),
            (sparse(300, 100, 3, rng), [0.2, 0.1]),
            (sparse(5000, 500, 4, rng), [0.02]),
            (sparse(5000, 500, 4, rng), [0.04]),
        ],
        "dense": [
            (dense(40, 14, rng), [0.5]),
            (dense(200, 40, rng), [0.1]),
            (dense(200, 95, rng), [0.5]),
            (dense(200, 70, rng), [0.3, 0.1]),
            (dense(1000, 600, rng), [0.5]),
            (dense(2000, 600, rng), [0.3, 0.1]),
        ],
    }


def tally(A, rare, rng, seconds, noisy):
    pi = [1 - sum(rare), *rare]
    if noisy == "heavy":
        pi = pi if rng.random() < 0.5 else rng.dirichlet(np.full(len(pi), 0.5))
    truth, h = planted(A, pi, rng)
    error = None
    if noisy:
        error = rng.choice([0.15, 0.3, 0.6]) * max(1, A.sum(axis=1).mean() / 100) ** 0.5
        error *= 10 ** rng.uniform(0.3, 4) if noisy == "heavy" else 1
        h = h + error * rng.normal(size=h.shape)
        h = h[:, 1] if len(rare) == 1 and rng.random() < 0.5 else h
        error = error if rng.random() < 0.5 else "auto"
    result = hqp.recover(A, h, time_limit=seconds, count_error=error)
    return scored(result, truth) + Counter(exact=result.exact)


def tally_reads(A, dosages, *reads):
    return scored(hqp.recover(A, hqp.Reads(*reads)), dosages)


def reads_calibration(name, runs):
    """Of the usual studies, every other draws an amount for each transfer, not for each item."""
    if name in HARD_READS:
        studies = map(HARD_READS[name], range(runs // 10 if name == "dense pools" else runs))
    else:
        studies = (study(*case, k, k % 2) for case in SEQUENCED[name] for k in range(runs))
    return sum((tally_reads(*each) for each in studies), Counter())


def batches_calibration(shape, runs):
    """The sites of a study are decoded together, as those of a VCF are."""
    total = Counter()
    for seed in range(runs):
        A, sites = batch_study(shape, seed)
        caller = reads_caller(as_design(A), None, None, None)
        model = caller.sequencing([hqp.Reads(*reads) for _, *reads in sites], None, None)
        for dosages, *reads in sites:
            call = caller.call(hqp.Reads(*reads), model)
            counted = call.answer.labels * (call.doubt is None)
            total += scored(call.answer, dosages)
            total += Counter(
                carriers=np.count_nonzero(dosages),
                missed=np.count_nonzero(dosages[counted == 0]),
                false=np.count_nonzero(counted[dosages == 0]),
                misdosed=np.count_nonzero(dosages * counted * (dosages - counted)),
                doubted=call.doubt is not None,
            )
    return total


def scored(result, truth):
    chances = result.probabilities[np.arange(len(truth)), result.labels]
    wrong, positive = result.labels != truth, result.labels > 0
    # Proved labels would flatter the estimates, so they are counted apart.
    proved, sure = chances == 1, (chances >= 0.99) & (chances < 1)
    counts = Counter(
        runs=1,
        proved=proved.sum(),
        proved_wrong=(proved & wrong).sum(),
        sure=sure.sum(),
        sure_wrong=(sure & wrong).sum(),
        positive=(sure & positive).sum(),
        positive_wrong=(sure & positive & wrong).sum(),
        expected=(1 - chances).sum(),
        errors=wrong.sum(),
    )
    for least, most in BANDS:
        within = positive & (chances >= least) & (chances < most)
        counts["calls", least] = within.sum()
        counts["wrong", least] = (within & wrong).sum()
        counts["expected", least] = (1 - chances[within]).sum()
    return counts


def line(name, t):
    bands = "".join(
        f"; positives from {least} to {most}: {t['wrong', least]:,} wrong of "
        f"{t['calls', least]:,}, {t['expected', least]:,.0f} expected"
        for least, most in BANDS
    )
    return (
        f"{name}: exact in {t['exact']} of {t['runs']}; wrong: "
        f"{t['proved_wrong']} of {t['proved']:,} proved, "
        f"{t['sure_wrong']} of {t['sure']:,} others at 0.99, "
        f"{t['positive_wrong']} of {t['positive']:,} positives among those; "
        f"{t['errors']:,} errors, {t['expected']:,.0f} expected{bands}"
    )


def main(seconds=1, runs=10, noisy=False):
    if noisy == "reads":
        for name in *SEQUENCED, *HARD_READS:
            print(line(name, reads_calibration(name, runs)), flush=True)
        return
    if noisy == "batches":
        for shape in SHAPES:
            t = batches_calibration(shape, runs)
            print(line(shape, t))
            print(
                f"  of {t['carriers']} carriers, {t['missed']} missed and {t['misdosed']} with a "
                f"wrong dosage; {t['false']} false ones; {t['doubted']} sites in doubt",
                flush=True,
            )
        return
    rng = np.random.default_rng(0)
    for family, designs in settings(rng).items():
        total = Counter()
        for A, rare in designs:
            start = time.perf_counter()
            own = sum((tally(A, rare, rng, seconds, noisy) for _ in range(runs)), Counter())
            each = (time.perf_counter() - start) / runs
            print(" ", line(f"{A.shape[0]} × {A.shape[1]} at {rare}", own), f"({each:.2f} s)")
            total += own
        print(line(family, total), flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:3]), noisy=sys.argv[3] if sys.argv[3:] else False)
