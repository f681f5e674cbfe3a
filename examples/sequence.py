"""Pretend to sequence the pools of a design: python sequence.py POOLS.csv

Writes reads.vcf, with each pool's reads at a few sites, and truth.csv, with the carriers.
"""

import csv
import sys
from pathlib import Path

import numpy as np

SITES, FREQUENCY, READS_AN_ITEM, SPREAD, MISREAD = 12, 0.015, 50, 0.15, 0.002


def main(pools_file):
    header, *rows = csv.reader(Path(pools_file).read_text("utf-8").splitlines())
    items, pools, A = header[1:], [row[0] for row in rows], np.array([r[1:] for r in rows], int)
    rng = np.random.default_rng(0)
    mixed = A * rng.gamma(SPREAD**-2, SPREAD**2, len(items))
    columns = "#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT"
    vcf = [
        "##fileformat=VCFv4.2",
        "##contig=<ID=gene>",
        '##FORMAT=<ID=AD,Number=R,Type=Integer,Description="Reads of each allele">',
        "\t".join([*columns.split(), *pools]),
    ]
    truth = ["site,item,dosage"]
    for position in range(100, 100 * SITES + 1, 100):
        dosages = rng.binomial(2, FREQUENCY, len(items))
        share = mixed @ dosages / (2 * mixed.sum(axis=1))
        depth = rng.poisson(READS_AN_ITEM * A.sum(axis=1))
        alt = rng.binomial(depth, MISREAD + (1 - 2 * MISREAD) * share)
        fields = (f"{total - count},{count}" for total, count in zip(depth, alt, strict=True))
        vcf.append("\t".join(["gene", str(position), ".", "A", "G", ".", ".", ".", "AD", *fields]))
        truth += [f"gene:{position}:A:G,{items[i]},{dosages[i]}" for i in np.flatnonzero(dosages)]
    for name, lines in ("reads.vcf", vcf), ("truth.csv", truth):
        # Mode "x" refuses to replace a file, which might hold real reads.
        with Path(name).open("x", encoding="utf-8") as stream:
            stream.write("\n".join(lines) + "\n")


if __name__ == "__main__":
    main(sys.argv[1])
