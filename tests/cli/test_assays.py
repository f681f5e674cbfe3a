"""`decode` on tables of sums, reads, replicates and retests, and on a VCF."""

import csv
import gzip
import subprocess

import pytest

import hqp_verify as hqp

POOLS = "pool,item\n" + "".join(
    f"R{i // 3 + 1},S{i + 1}\nC{i % 3 + 1},S{i + 1}\n" for i in range(9)
)
NAMES = "R1", "R2", "R3", "C1", "C2", "C3"
HEADER = (
    '##fileformat=VCFv4.2\n##FORMAT=<ID=AD,Number=R,Type=Integer,Description="">\n'
    '##FORMAT=<ID=DP,Number=1,Type=Integer,Description="">\n'
    "#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT C1 C2 C3 R1 R2 R3\n"
).replace(" ", "\t")
# S2 has one G at 10. At 20, S4 has two Ts and S9 one C. At 30, the pools of S2 were not read.
RECORDS = """\
chr1 10 . A G,<*> . . . AD 300,0,0 250,50,0 299,1,0 252,48,0 300,0,0 300,0,0
chr1 15 . A . . . . AD 300 300 300 300 300 300
chr2 20 . A T,C . . . AD 200,100,0 300,0,0 250,0,50 300,0,0 201,99,0 249,0,51
chr2 30 . C G . . . DP:AD 300:300,0 . 300:300,0 0:0,0 300:300,0 300:300,0
""".replace(" ", "\t")


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "pools.csv").write_text(POOLS)


def table(heading, *cells, more=""):
    rows = (f"{name},{cell}\n" for name, cell in zip(NAMES, cells, strict=True))
    return f"pool,{heading}\n{''.join(rows)}{more}"


@pytest.fixture
def decode(cli, tmp_path):
    def run(text, options="--json", name="counts.csv"):
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return cli("decode pools.csv", name, options)

    return run


def called(run, usual=("0", "negative")):
    return {
        row["item"]: row["category"] for row in run.json["labels"] if row["category"] not in usual
    }


@pytest.mark.parametrize("heading", ["sum", "total", "dosage", "x"])
def test_sums(decode, heading):
    run = decode(table(heading, 2, 0, 0, 0, 2, 0), "--values 0,1,2 --json")
    assert called(run) == {"S2": "2"} and run.json["unique"]


def test_a_sum_that_cannot_be_names_its_row(decode):
    run = decode(table("sum", 2, 0, 0.5, 0, 2, 0), "--ploidy 2")
    assert run.status == 2 and "row 4, pool 'R3'" in run.err and "--count-error" in run.err
    assert "leave out --values" in decode(table("a,b,c", *["3,0,0"] * 6), "--values 0,1,2").err
    for heading in "VAF", "alt":
        run = decode(table(heading, 0.2, 0, 0, 0, 0.2, 0), "--ploidy 2 --count-error auto")
        assert run.status == 2 and "headed alt and depth" in run.err


@pytest.mark.parametrize(
    ("heading", "none", "one"),
    [
        ("alt,depth", "0,300", "50,300"),
        ("alt,depth,sd", "0,300,1", "50,300,1"),
        ("Ref reads,Alt reads", "300,1", "250,50"),
        ("DP,AD_alt", '"1,200",2', '"1,200",200'),
    ],
)
def test_reads_in_a_table(decode, heading, none, one):
    run = decode(table(heading, one, none, none, none, one, none))
    assert called(run) == {"S2": "1"} and run.json["estimated"] == [
        "spread",
        "misread",
        "frequency",
    ]


def test_counts_of_ref_and_alt_are_still_counts(decode):
    run = decode(table("ref,alt", "2,1", "3,0", "3,0", "3,0", "2,1", "3,0"))
    assert called(run, ["ref"]) == {"S2": "alt"} and run.json["unique"]


def test_a_depth_that_is_each_pools_size_counts_items(decode):
    run = decode(table("alt,depth", "1,3", "0,3", "0,3", "0,3", "1,3", "0,3"))
    assert called(run, ["not alt"]) == {"S2": "alt"} and run.json["unique"]


def test_a_column_of_errors(decode):
    text = table("positives,sd", "1.1,0.1", "0,0.1", "0.9,5", "0,0.1", "0.9,0.1", "1.2,5")
    run = decode(text)
    assert called(run) == {"S2": "positive"} and run.json["noise_test"]["by_pool"]
    assert "ignored the column 'sd'" in decode(text, "--count-error 0.5").err
    assert "standard deviation" in decode(text.replace("1.2,5", "1.2,")).err


@pytest.mark.parametrize(
    "text",
    [
        table("positives rep 1,positives rep 2", "1,1", "0,0", "0,1", "0,", "1,1", "0,0"),
        table("Run_1,Run_2", "1,1", "0,0", "0,1", "0,0", "1,1", "0,0"),
        table("positives", 1, 0, 0, 0, 1, 0, more="R3,1\n"),
    ],
)
def test_replicates_that_disagree(decode, text):
    run = decode(text)
    assert run.status == 1 and run.json["recheck"] == ["R3"] and called(run) == {"S2": "positive"}
    assert decode(text, "--count-error 0.4").status == 0


def test_a_repeated_name_beside_a_missing_one_is_a_slip(decode):
    assert "duplicate pool" in decode(table("positives", 1, 0, 0, 0, 1, 0).replace("R3", "R2")).err


def test_a_retest_settles_what_the_summary_asked_for(decode):
    cells = 1, 1, 0, 1, 1, 0
    assert (
        "add a row to the results with the item's name"
        in decode(table("positives", *cells), "").err
    )
    for row in "S1,0", "s2,1", "S1,negative", "S2 (retest),1":
        run = decode(table("positives", *cells, more=f"{row}\n"))
        assert called(run) == {"S2": "positive", "S4": "positive"} and run.json["unique"]
    assert decode(table("positives", *cells, more="S1,2\n")).status == 2


FEW_READS = 1, 0, 0, 0, 1, 0


@pytest.mark.parametrize("depth", ["1 500", "1\u00a0500", "1'500", '"1,500"', "1.500", "1500.0"])
@pytest.mark.parametrize("heading", ["alt,depth", "alt,ref"])
def test_a_depth_may_group_its_thousands(decode, heading, depth):
    run = decode(table(heading, *(f"{alt},{depth}" for alt in FEW_READS)))
    assert run.json["reading"]["first_counts"]["depth"] == 1500 + (heading == "alt,ref")
    assert not called(run)


@pytest.mark.parametrize(
    ("row", "alt", "depth"),
    [("{},2.000", 1, 2000), ("{}.000,300.000", 1, 300), ('"{},000","1500,000"', 1, 1500)],
)
def test_zeros_after_a_separator_are_decimals_only_if_every_cell_has_them(decode, row, alt, depth):
    run = decode(table("alt,depth", *map(row.format, FEW_READS)))
    assert run.json["reading"]["first_counts"] == {"alt": alt, "depth": depth}


@pytest.mark.parametrize(
    ("heading", "cells", "label"),
    [
        ("not positive", (2, 3, 3, 3, 2, 3), "positive"),
        ("non-positives", (2, 3, 3, 3, 2, 3), "positive"),
        ("not negative", FEW_READS, "positive"),
        ("positives (non-diluted)", FEW_READS, "positive"),
        ("non-carriers", (2, 3, 3, 3, 2, 3), "not non-carriers"),
    ],
)
def test_a_negated_heading_counts_the_other_category(decode, heading, cells, label):
    assert called(decode(table(heading, *cells)), ["negative", "non-carriers"]) == {"S2": label}


@pytest.mark.parametrize(
    ("heading", "rest", "options", "cause"),
    [
        ("alt,depth", ",1500x", "", "whole number of reads"),
        ("alt,depth", ",high", "--ploidy 2", "whole number of reads"),
        ("mutant,wild type", ",1.5k", "", "whole number of reads"),
        ("alt,depth", ",", "", "no result"),
        ("alt,depth", ",1,500", "", "more cells than headings"),
        ("count,seq depth", ",1500x", "", "suggests reads"),
        ("count,depth", ",1500", "--values 0,1,2", "suggests reads"),
        ("alt reads", "", "", "suggests reads"),
        ("alt,Tiefe", ",1500x", "", "suggests reads"),
        ("Variante,Tiefe", ",ca. 1500", "", "suggests reads"),
        ("mutant,Gesamt", ",1.5k", "", "suggests reads"),
        ("t_alt_count,t_ref_count", ",>1500", "", "suggests reads"),
        ("count,profondeur", ",1500 reads", "--values 0,1,2", "suggests reads"),
        ("positives,sd", ",±0.8", "", "must be a standard deviation"),
        ("sum,sd", ",~1", "--values 0,1,2", "must be a standard deviation"),
        ("positives,sd,se", ",0.8,0.4", "", "keep one of them"),
        ("positives,±,err", ",0.8,0.4", "", "keep one of them"),
        ("positives,positives SD,se", ",0.8,0.4", "", "keep one of them"),
        ("alt,depth", ",1500", "--count-error 0.3", "leave out --count-error"),
        ("alt,ref", ",1500", "--count-error auto", "leave out --count-error"),
        ("level", "", "", "levels, which decode does not take"),
        ("level", "", "--values 0,1", "levels, which decode does not take"),
    ],
)
def test_other_readings_do_not_pass_for_counts(decode, heading, rest, options, cause):
    run = decode(table(heading, *(f"{alt}{rest}" for alt in FEW_READS)), options)
    assert run.status == 2 and cause in run.err


@pytest.mark.parametrize(
    ("heading", "rest"),
    [
        ("positives,depth", ",1 500"),
        ("positives,REF,ALT", ",A,G"),
        ("count,gene,lot,dilution", ",16S,L17,10x"),
        ("positives,error", ",E12"),
    ],
)
def test_counts_may_stand_beside_notes_on_sequencing(decode, heading, rest):
    run = decode(table(heading, *(f"{count}{rest}" for count in FEW_READS)))
    assert called(run) == {"S2": "positive"}


@pytest.mark.parametrize(
    ("heading", "is_the_error"),
    [("±", True), ("SD of positives", True), ("relative SD", False), ("volume SD", False)],
)
def test_only_the_results_own_deviation_is_their_error(decode, heading, is_the_error):
    beside = decode(table(f"positives,{heading}", *(f"{count},0.8" for count in FEW_READS)))
    alone = table("positives", *FEW_READS)
    expected = decode(alone, "--json --count-error 0.8" if is_the_error else "--json")
    chances = [[row["probability"] for row in run.json["labels"]] for run in (beside, expected)]
    assert chances[0] == pytest.approx(chances[1])


@pytest.mark.parametrize("heading", ["+/-", "±"])
def test_a_flag_of_positive_pools_is_no_error(decode, heading):
    def flagged(negative):
        cells = (f"{count},{count or negative}" for count in (1, 0, 0, 0, 1, 0))
        return table(f"positives,{heading}", *cells)

    assert called(decode(flagged(-1))) == {"S2": "positive"}
    run = decode(flagged(0), "")
    assert "counts in 'positives'" in run.err and "their errors" not in run.err


def test_a_prior_for_each_item(decode, tmp_path):
    risks = "".join(f"S{i},{'40%' if i == 5 else '1%'}\n" for i in range(9, 0, -1))
    (tmp_path / "risk.csv").write_text(f"item,risk\n{risks}")
    counts = table("positives", 1, 1, 0, 1, 1, 0)
    run = decode(counts, "--item-pi risk.csv --json")
    assert called(run) == {"S1": "positive", "S5": "positive"}
    assert run.json["labels"][0]["probability"] == pytest.approx(66 / 67, abs=1e-4)
    assert decode(counts, "--item-pi risk.csv --out risk.csv").status == 2
    (tmp_path / "risk.csv").write_text("item,risk\nS1,0.1\n")
    assert "has none for 'S2'" in decode(counts, "--item-pi risk.csv").err


def test_the_data_in_python(decode):
    decode(table("alt,depth", *["1,300"] * 6, more="S1,0,80\n"))
    with pytest.warns(hqp.InputNote) as notes:
        data = hqp.read_pooled_data("pools.csv", "counts.csv")
    assert any("retests" in str(note.message) for note in notes)
    assert data.A.sizes.tolist() == [3] * 6 + [1] and hqp.to_frame(data)["total"].iloc[-1] == 80


@pytest.mark.parametrize("pack", [str.encode, lambda text: gzip.compress(text.encode())])
def test_a_vcf(decode, pack):
    run = decode(pack(HEADER + RECORDS), "", "reads.vcf")
    rows = [row for row in csv.reader(run.out.splitlines()) if row[2] != "0"]
    assert [row[:3] for row in rows] == [
        ["site", "item", "category"],
        ["chr1:10:A:G", "S2", "1"],
        ["chr2:20:A:T", "S4", "2"],
        ["chr2:20:A:C", "S9", "1"],
        ["chr2:30:C:G", "S2", ""],
    ]
    assert run.status == 0 and "Decoded 4 sites" in run.err and "Passed over 1" in run.err
    # Neither of its pools was read there.
    assert "chr2:30:C:G,S2,,,no reads" in run.out


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (HEADER + "chr1\t1\t.\tA\tG\t.\t.\t.\tDP" + "\t9" * 6 + "\n", "", "field AD"),
        (HEADER.replace("R3", "X9") + RECORDS, "", "pools.csv lacks: 'X9'"),
        (HEADER.replace("R3", "NTC") + RECORDS, "", "pools.csv lacks: 'NTC'"),
        (HEADER + RECORDS.replace("250,50,0", "50"), "", "chr1:10, pool 'C2'"),
        (HEADER + RECORDS[:-20], "", "chr2:30 is damaged"),
        (HEADER + RECORDS.replace("\t20\t", f"\t{'2' * 19}\t"), "", "it needs a position"),
        (HEADER.replace("\t", " ") + RECORDS, "", "not a readable VCF"),
        (HEADER + RECORDS.replace("250,50", "250,3000000000"), "", "from 0 to 1e9 reads"),
        (HEADER + RECORDS.replace("250,50", "250," + "9" * 23), "", "from 0 to 1e9 reads"),
        (HEADER + RECORDS.replace("250,50,0", "0.17"), "", "chr1:10, pool 'C2'"),
        (HEADER + RECORDS.replace("AD", "GQ:SYNC"), "", "Its fields are: GQ, SYNC, DP"),
        (HEADER + RECORDS, "--time-limit 5", "is a VCF"),
        (HEADER + RECORDS, "--count-error 1", "is a VCF"),
        (HEADER + RECORDS, "--values 0,1,3", "--ploidy"),
    ],
)
def test_a_vcf_that_cannot_be_used(decode, tmp_path, text, options, cause):
    run = decode(text, f"{options} --out calls.csv", "reads.vcf")
    assert run.status == 2 and cause in run.err and not (tmp_path / "calls.csv").exists()


@pytest.mark.ci
@pytest.mark.parametrize("name", ["calls.vcf", "calls.vcf.gz"])
def test_bcftools_reads_the_genotypes_back(decode, name):
    assert decode(HEADER + RECORDS, f"--out {name}", "reads.vcf").status == 0
    subprocess.run(["bcftools", "view", "-Ob", "-o", "calls.bcf", name], check=True)
    query = [
        "bcftools",
        "query",
        "-i",
        'GT="alt"',
        "-f",
        "[%POS %ALT %SAMPLE %GT %GP\n]",
        "calls.bcf",
    ]
    done = subprocess.run(query, check=True, capture_output=True, text=True)
    rows = [line.split() for line in done.stdout.splitlines()]
    assert [row[:4] for row in rows] == [
        ["10", "G", "S2", "0/1"],
        ["20", "T", "S4", "1/1"],
        ["20", "C", "S9", "0/1"],
    ]
    assert 0.9 < float(rows[0][4].split(",")[1]) < 1 and not done.stderr


def test_the_depth_of_a_site_counts_the_reads_of_every_allele(decode):
    fields = ["100,50,150", "300,0,0", "300,0,0"] * 2
    record = "\t".join(["chr1", "5", ".", "A", "G,T", ".", ".", ".", "AD", *fields])
    rows = csv.reader(decode(HEADER + record + "\n", "", "reads.vcf").out.splitlines())
    assert [row[:3] for row in rows if row[0] == "chr1:5:A:G"] == [["chr1:5:A:G", "S1", "1"]]
