"""Decoding reads: beside non-negative least squares (NNLS), and a VCF of many sites."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy.optimize import nnls

import hqp_verify as hqp

from sequencing_runs import amounts, sequenced, sparse_design, study

# Items, pools, the allele's frequency, reads for each item of a pool, and the spread of amounts.
SETTINGS = [
    (96, 32, 0.05, 30, 0),
    (96, 48, 0.1, 30, 0),
    (384, 72, 0.01, 10, 0),
    (96, 40, 0.05, 30, 0.15),
    (96, 40, 0.05, 100, 0.3),
]


def wrong_labels(setting, runs):
    """Ours and those of NNLS with rounding, in all. Ours is told nothing but the reads."""
    wrong = np.zeros(2, int)
    for seed in range(runs):
        A, dosages, alt, total = study(*setting, seed)
        rounded = np.rint(nnls(A, 2 * A.sum(axis=1) * alt / total)[0]).clip(0, 2)
        wrong += (np.array([hqp.recover(A, hqp.Reads(alt, total)).labels, rounded]) != dosages).sum(
            1
        )
    return wrong


def write_study(folder, sites):
    """96 items in 40 pools. Every site varies, with a frequency from 0.3 % to 5 %."""
    rng = np.random.default_rng(0)
    A, weights = sparse_design(96, 40, rng), amounts(96, 0.2, rng)
    pairs = [f"P{a},S{i}\n" for a, i in np.argwhere(A)]
    (folder / "pools.csv").write_text("".join(["pool,item\n", *pairs]))
    with (folder / "reads.vcf").open("w") as stream:
        stream.write("##fileformat=VCFv4.2\n##contig=<ID=1>\n")
        stream.write('##FORMAT=<ID=AD,Number=R,Type=Integer,Description="">\n')
        stream.write("#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT")
        stream.write("".join(f"\tP{a}" for a in range(40)) + "\n")
        for position in range(1, sites + 1):
            dosages = rng.binomial(2, 10 ** rng.uniform(-2.5, -1.3), 96)
            reads = zip(*sequenced(A, dosages, 30, weights, rng), strict=True)
            fields = "".join(f"\t{total - alt},{alt}" for alt, total in reads)
            stream.write(f"1\t{position}\t.\tA\tG\t.\t.\t.\tAD{fields}\n")


def cost(sites):
    """The seconds of CPU time and the megabytes that the whole command takes."""
    with tempfile.TemporaryDirectory() as folder:
        write_study(Path(folder), sites)
        command = "-m hqp_verify decode pools.csv reads.vcf --out calls.csv"
        run = subprocess.Popen(
            [sys.executable, *command.split()], cwd=folder, stdout=subprocess.DEVNULL
        )
        _, status, usage = os.wait4(run.pid, 0)
        assert status == 0
        return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1000


def main(runs=300):
    for setting in SETTINGS:
        ours, theirs = wrong_labels(setting, runs)
        print(
            f"{setting}: {ours} wrong against {theirs}, {ours / theirs:.2f}× (target 0.7×)",
            flush=True,
        )
    print("10,000 sites: {:.0f} s of CPU time, {:.0f} MB".format(*cost(10_000)))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
