"""VCFs as callers write them, and the VCF that we write."""

import csv
import gzip
import json
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from hqp_verify.lab.reading.vcf import open_vcf

ROOT = Path(__file__).parents[2]
CASES = ROOT / "tests/data/cases/sequencing"
MERGED = (CASES / "merged.vcf").read_text()


@pytest.fixture
def decode(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(CASES / "pools.csv", ".")

    def run(text, options="--json"):
        Path("reads.vcf").write_bytes(text if isinstance(text, bytes) else text.encode())
        return cli(f"decode pools.csv reads.vcf {options}")

    return run


def carriers(run, site):
    rows = json.loads(run.out)["labels"]
    return {r["item"]: r["category"] for r in rows if r["site"] == site and r["category"]}


def records():
    lines = Path("calls.vcf").read_text().splitlines()
    return [line.split("\t") for line in lines if not line.startswith("#")]


def with_cells(form, cell):
    """The case "other-fields", with each pool's REF and ALT reads written in another way."""
    text = (CASES / "other-fields.vcf").read_text().replace("RO:AO", form)
    return re.sub(r"\t(\d+):(\d+)", lambda m: "\t" + cell(int(m[1]), int(m[2])), text)


@pytest.mark.parametrize(
    ("case", "site", "item"),
    [
        ("merged", "seg1:40:A:G", "S023"),
        ("split-alleles", "seg1:55:T:G", "S020"),
        ("rd-and-ad", "seg1:33:A:T", "S001"),
        ("other-fields", "seg1:21:G:C", "S010"),
    ],
)
def test_the_one_carrier_is_found(decode, case, site, item):
    assert carriers(decode((CASES / f"{case}.vcf").read_text()), site) == {item: 1}


@pytest.mark.parametrize(
    ("form", "cell"),
    [
        ("ADF:ADR", lambda r, a: f"{r // 2},{a}:{r - r // 2},0"),
        ("GT:ADf:ADr", lambda r, a: f".:{r},0:0,{a}"),
        ("RDF:RDR:ADF:ADR", lambda r, a: f"{r - 9}:9:0:{a}"),
        ("AD:RD:ALD", lambda r, a: f"{r},{a}:{r - 9},9:{a},0"),
        ("RD:AD", lambda r, a: f"{r + a}:{r},{a}"),
        ("AD:DP", lambda r, a: f"{r}.0,{a}.0:{int(1.2 * (r + a))}"),
    ],
)
def test_every_form_of_the_depths_gives_the_same_calls(decode, form, cell):
    plain = json.loads(decode(with_cells("AD", "{},{}".format)).out)
    assert json.loads(decode(with_cells(form, cell)).out) == plain and plain["carriers"] == 1


@pytest.mark.parametrize(
    ("case", "doubt", "unread"),
    [
        ("carrier-pools-only", "few_reads", 12),
        ("few-reads", "few_reads", 9),
        ("no-reads", "few_reads", 15),
        ("ad-is-strands", "short_of_dp", 0),
    ],
)
def test_a_site_in_doubt_has_no_carriers_and_no_sure_call(decode, case, doubt, unread):
    summary = json.loads(decode((CASES / f"{case}.vcf").read_text(), "--json --out calls.vcf").out)
    assert (summary["carriers"], summary[doubt], summary["unread_pools"]) == (0, 1, unread)
    assert summary["in_doubt"] == 25 and records()[0][6] == "doubtful"


def test_an_item_with_no_reads_has_no_genotype(decode):
    decode((CASES / "carrier-pools-only.vcf").read_text(), "--out calls.vcf")
    # Three pools of five were read, and they have one item in common.
    assert sum(cell.startswith("./.:") for cell in records()[0][9:]) == 25 - 13


def _table(decode, text, options=""):
    """The rows of the table, which are the same in a file and on the terminal."""
    shown = decode(text, options).out
    decode(text, f"{options} --out calls.csv")
    assert Path("calls.csv").read_text() == shown
    return list(csv.reader(shown.splitlines()))


@pytest.mark.parametrize(("options", "blanks"), [("", 2), ("--per-category --pi 998,1,1", 5)])
def test_an_item_with_no_reads_has_a_row_and_no_category(decode, options, blanks):
    pairs = [line.split(",") for line in Path("pools.csv").read_text().split()]
    pools = MERGED.split("FORMAT\t")[1].split("\n")[0].split()
    cells = iter("0,0" if [pool, "S007"] in pairs else "900,0" for pool in pools)
    text = with_cells("AD", lambda *_: next(cells))
    headings, row = _table(decode, text, options)
    assert (headings[-1], row[1:]) == ("note", ["S007", *[""] * blanks, "no reads"])
    summary = json.loads(decode(text).out)
    assert summary["unread_items"] == 1 and summary["labels"][0]["category"] is None


def test_only_the_rows_of_a_site_in_doubt_say_so(decode):
    rows = _table(decode, (CASES / "ad-is-strands.vcf").read_text())[1:]
    assert [row[4] for row in rows] == ["site in doubt"] * 25
    assert {row[4] for row in _table(decode, MERGED)[1:]} == {""}


def test_a_site_that_does_not_fit_is_filtered(decode):
    # No item is in two pools of one layer, so these three cannot all be explained.
    reads = iter(["250,250"] * 3 + ["500,0"] * 12)
    run = decode(with_cells("AD", lambda *_: next(reads)), "--out calls.vcf --pi 980,19,1")
    assert run.status == 0, run.err
    assert records()[0][6] == "doubtful" and "do not explain the reads" in run.out


def test_a_record_keeps_its_id_filter_and_end_and_gp_adds_up(decode):
    text = MERGED.replace("40\t.\tA\tG,<*>,T\t.\t.\t.", "40\trs7\tA\tG,<*>,T\t9\tq10\tDP=5;END=44")
    decode(text, "--out calls.vcf")
    assert records()[0][2:8] == ["rs7", "A", "G", ".", "q10", "END=44"]
    assert "##FILTER=<ID=q10," in Path("calls.vcf").read_text()
    chances = np.array([cell[4:].split(",") for cell in records()[0][9:]], float)
    assert chances.sum(axis=1) == pytest.approx(1, abs=1e-12) and chances.min() > 0


@pytest.mark.parametrize("filters", [".", "PASS"])
def test_each_allele_keeps_its_length_and_an_unfiltered_record_stays_so(decode, filters):
    fields = f"<DEL>,<*>,<DEL>\t.\t{filters}\tXEND=9;SVTYPE=DEL;SVLEN=-70,.,-90"
    decode(MERGED.replace("G,<*>,T\t.\t.\t.", fields), "--out calls.vcf")
    kept = [record[6:8] for record in records() if record[4] == "<DEL>"]
    assert kept == [[filters, f"SVTYPE=DEL;SVLEN={length}"] for length in (-70, -90)]


@pytest.mark.parametrize("name", ["TNBC.vcf", "reads.vcf"])
def test_the_name_inside_a_gzip_file_does_not_matter(decode, name):
    with Path("packed").open("wb") as raw, gzip.GzipFile(name, "wb", fileobj=raw) as stream:
        stream.write(MERGED.encode())
    assert carriers(decode(Path("packed").read_bytes()), "seg1:40:A:G") == {"S023": 1}


@pytest.mark.parametrize(
    ("form", "cell"), [("RD:AD", "{}:{}"), ("RDF:RDR:ADF:ADR", "{}:0:0:{}"), ("RD:AD", "{}:.")]
)
def test_one_number_for_two_alleles_is_named_and_passed_over(decode, form, cell):
    lumped = with_cells(form, cell.format).splitlines()[-1].replace("21\t.\tG\tC", "90\t.\tG\tC,T")
    text = with_cells("RD:AD", "{}:{}".format) + lumped
    summary = json.loads(decode(text).out)
    assert (summary["sites"], summary["carriers"], summary["not_decoded"]) == (1, 1, ["seg1:90"])
    assert "several ALT alleles: seg1:90." in decode(text, "").err


def test_neighbours_with_no_reads_of_the_reference_are_not_joined(tmp_path):
    lines = ["c 10 . A G . . . AD 0,50 0,70", "c 12 . T C . . . AD 0,51 0,69"]
    text = "\n".join(["#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT P1 P2", *lines])
    (tmp_path / "reads.vcf").write_text(text.replace(" ", "\t"))
    with open_vcf(tmp_path / "reads.vcf", None) as variants:
        assert [site.total.tolist() for site in variants.sites()] == [[50, 70], [51, 69]]


def test_a_site_in_doubt_keeps_its_own_filters(decode):
    header = MERGED[: MERGED.index("\nseg1")]
    cells = "\t0,0" * len(header.split("FORMAT\t")[1].split())
    decode(f"{header}\nseg1\t5\t.\tA\tG\t.\tq10;s50\t.\tAD{cells}\n", "--out calls.vcf")
    assert records()[0][6] == "q10;s50;doubtful"


@pytest.mark.parametrize(("form", "decoded"), [("RD:AD 50:50 70:0", 0), ("AD 50,50 70,0", 2)])
def test_a_split_does_not_tell_apart_what_varscan_counted_together(tmp_path, form, decoded):
    lines = [f"c 10 . A {allele} . . . {form}" for allele in "GT"]
    text = "\n".join(["#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT P1 P2", *lines])
    (tmp_path / "reads.vcf").write_text(text.replace(" ", "\t"))
    with open_vcf(tmp_path / "reads.vcf", None) as variants:
        assert len([*variants.sites()]) == decoded
        assert [*variants.lumped] == ([] if decoded else ["c:10"])


@pytest.mark.parametrize(
    ("second", "total"),
    [
        ("c 10 . AT A . . . AD 50,0 70,30", [100, 100]),
        ("c 12 . T G . . . AD 50,0 70,30", [100, 100]),
        ("c 7 . GA G . . . AD 50,0 70,30", [100, 100]),
        ("c 10 . ATT A . . . AD 50,50 70,0", [100, 70]),
        ("c 12 . T G . . . AD 50,50 70,0", [100, 70]),
        ("c 10 . AT A . . . AD 50,0 71,30", [100, 70]),
        ("c 900 . T G . . . AD 50,0 70,30", [100, 70]),
        ("d 10 . AT A . . . AD 50,0 70,30", [100, 70]),
    ],
)
def test_only_records_that_were_one_are_joined(tmp_path, second, total):
    lines = [
        "#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT P1 P2",
        "c 10 . ATT A . . . AD 50,50 70,0",
        "c 11 . T C . . . AD 99,1 98,0",
        second,
    ]
    (tmp_path / "reads.vcf").write_text("\n".join(lines).replace(" ", "\t"))
    with open_vcf(tmp_path / "reads.vcf", None) as variants:
        first, between, _ = variants.sites()
    assert (first.total.tolist(), between.total.tolist()) == (total, [100, 98])


def test_latin_1_in_the_header(decode):
    pool = MERGED.split("FORMAT\t")[1].split("\t")[0]
    Path("pools.csv").write_text(Path("pools.csv").read_text().replace(pool, "Bühne"), "utf-8")
    text = MERGED.replace(pool, "Bühne").replace("#CHROM", '##contig=<ID=é,URL="ü">\n#CHROM')
    run = decode(text.replace("\n", "\r\n").encode("latin-1"))
    assert carriers(run, "seg1:40:A:G") == {"S023": 1} and "Windows-1252" in run.err


@pytest.mark.parametrize(
    "saved", [MERGED.encode("utf-16"), MERGED.encode("utf-8-sig"), MERGED.replace("\n", "\r")]
)
def test_a_vcf_as_an_editor_or_a_shell_saves_it(decode, saved):
    assert carriers(decode(saved), "seg1:40:A:G") == {"S023": 1}


def test_a_sync_file_is_refused_with_its_fields(decode):
    run = decode("2L\t5\tA\t10:0:0:2:0:0\t12:0:0:0:0:0\n")
    assert run.status == 2 and "A:T:C:G:N:del" in run.err


def test_only_a_vcf_is_compressed(decode):
    run = decode(MERGED, "--out calls.csv.gz")
    assert run.status == 2 and "leave .gz off" in run.err and not Path("calls.csv.gz").exists()


GENE = "".join(np.random.default_rng(0).choice(list("ACGT"), 160))
SUBSTITUTION, DELETION = "gene:71:C:T", "gene:80:CGGC:C"
MANUAL = (ROOT / "docs/lab/sequencing.md").read_text()


def _alignments(name, substituted, deleted, total):
    """Write so many reads of the gene, of which some carry the one variant, and some the other."""
    lines = ["@HD\tVN:1.6\tSO:coordinate", "@SQ\tSN:gene\tLN:160", f"@RG\tID:{name}\tSM:{name}"]
    for k, turn in enumerate(np.random.default_rng(0).permutation(total)):
        start, gene, cigar = 10 + 30 * k // total, GENE, "90M"
        if turn < substituted:
            gene = GENE[:70] + "T" + GENE[71:]
        elif turn < substituted + deleted:
            gene, cigar = GENE[:80] + GENE[83:], f"{80 - start}M3D{10 + start}M"
        place = f"r{k}\t{k % 2 * 16}\tgene\t{start + 1}\t60\t{cigar}\t*\t0\t0"
        lines.append(f"{place}\t{gene[start : start + 90]}\t{'I' * 90}\tRG:Z:{name}")
    Path(f"{name}.bam").write_text("\n".join(lines) + "\n")


def _shell(commands):
    subprocess.run(["bash", "-ec", commands.replace("$ ", "")], check=True, capture_output=True)


@pytest.mark.ci
def test_the_manuals_command_for_bcftools(decode, cli):
    """Of 64 items in a grid, S7 has one copy of a substitution, and S20 one of a deletion."""
    (command,) = re.findall(r"```console\n(.*?)```", MANUAL, re.S)
    Path("reference.fa").write_text(f">gene\n{GENE}\n")
    pairs = [(pool, i) for i in range(64) for pool in (f"R{i // 8}", f"C{i % 8}")]
    Path("pools.csv").write_text("pool,item\n" + "".join(f"{p},S{i}\n" for p, i in pairs))
    for pool in dict(pairs):
        _alignments(pool, 30 * ((pool, 7) in pairs), 30 * ((pool, 20) in pairs), 480)

    def decoded(commands, file="reads.vcf.gz"):
        _shell(commands)
        run = cli(f"decode pools.csv {file} --json")
        assert carriers(run, SUBSTITUTION) == {"S7": 1}
        return run

    assert carriers(decoded(command), DELETION) == {"S20": 1}
    query = ["bcftools", "query", "-i", "POS=71", "-f", "[%DP\n]", "reads.vcf.gz"]
    assert set(subprocess.check_output(query, text=True).split()) == {"480"}

    # Pool by pool, those without the deletion say nothing of it. The manual warns of that.
    alone = (command.replace("*", p).replace("reads.", f"pool-{p}.") for p in dict(pairs))
    merge = "bcftools merge --no-index pool-*.vcf.gz -Ob -o merged.bcf"
    merged = json.loads(decoded("".join(alone) + merge, "merged.bcf").out)
    assert merged["doubtful_sites"] == [DELETION] and merged["carriers"] == 1

    _alignments("S20", 0, 50, 100)
    _alignments("S21", 0, 0, 100)
    retested = json.loads(decoded(command).out)
    (row,) = (row for row in retested["labels"] if row["site"] == DELETION)
    assert (row["item"], row["category"]) == ("S20", 1) and row["probability"] > 0.999
    assert retested["reading"]["pools"] == 18 and not retested["unread_pools"]


@pytest.mark.ci
def test_alleles_that_bcftools_split_and_trimmed_give_the_same_calls(decode, cli):
    Path("reference.fa").write_text(">seg1\n" + "C" * 20 + "GTTAC\n")
    header = MERGED[: MERGED.index("\nseg1")]
    pairs = [line.split(",") for line in Path("pools.csv").read_text().split()]
    cells = []
    for pool in header.split("FORMAT\t")[1].split():
        alts = [100 * ([pool, item] in pairs) for item in ("S001", "S002", "S003")]
        cells.append(",".join(map(str, [1000 - sum(alts), *alts])))
    record = "\t".join(["seg1\t21\t.\tGTTA\tGA,GTA,GTTC\t.\t.\t.\tAD", *cells])
    whole = json.loads(decode(f"{header}\n{record}\n").out)["labels"]
    _shell("bcftools norm -m- -f reference.fa reads.vcf -o split.vcf")
    split = json.loads(cli("decode pools.csv split.vcf --json").out)["labels"]
    assert [row.pop("site") for row in split] == ["seg1:21:GTT:G", "seg1:21:GT:G", "seg1:24:A:C"]
    assert [row | {"site": 0} for row in split] == [row | {"site": 0} for row in whole]


def test_records_that_were_split_by_allele_are_joined_and_not_doubted(decode):
    summary = json.loads(decode((CASES / "split-alleles.vcf").read_text()).out)
    assert not summary["doubtful_sites"] and summary["with_carriers"] == 2


@pytest.mark.parametrize(
    ("case", "expected"),
    [("deep-artefact", {"S255": 1}), ("deep-background", {"S106": 1, "S145": 2})],
)
def test_deep_reads_show_their_carriers_and_no_others(decode, case, expected):
    shutil.copy(CASES / "deep-pools.csv", "pools.csv")
    found = json.loads(decode((CASES / f"{case}.vcf").read_text()).out)
    assert {row["item"]: row["category"] for row in found["labels"]} == expected
    assert not found["doubtful_sites"]


@pytest.mark.parametrize("spelling", [r"\1.bam", r"run.2/\1.sorted.cram"])
def test_columns_may_be_named_by_their_files(decode, spelling):
    run = decode(re.sub(r"(?<=\t)(T\d\d)\b", spelling, MERGED))
    assert carriers(run, "seg1:40:A:G") == {"S023": 1} and "was read as 'T01'" in run.err


def test_a_blank_line_may_stand_above_the_header(decode):
    assert carriers(decode("\n" + MERGED), "seg1:40:A:G") == {"S023": 1}


def test_a_pool_may_itself_be_named_by_its_file(decode):
    pools = Path("pools.csv")
    pools.write_text(re.sub(r"T\d\d", r"\g<0>.bam", pools.read_text()))
    run = decode(re.sub(r"(?<=\t)T\d\d\b", r"\g<0>.bam", MERGED))
    assert carriers(run, "seg1:40:A:G") == {"S023": 1}


@pytest.mark.parametrize("encoding", ["klingon", "rot13"])
def test_an_unknown_encoding_is_refused(decode, encoding):
    run = decode(MERGED, f"--encoding {encoding}")
    assert run.status == 2 and "not a known text encoding" in run.err
