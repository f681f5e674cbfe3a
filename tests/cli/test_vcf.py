"""VCFs as callers write them, and the VCF that we write."""

import json
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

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


def _alignments(name, alt, total):
    """Write a pool's reads of a sequence of 20 bases, of which the tenth may be a G."""
    reads = (
        f"r{k}\t{k % 2 * 16}\tgene\t1\t60\t20M\t*\t0\t0\t"
        f"ACGTTCAGC{'G' if k < alt else 'A'}TTGACCATGC\t{'I' * 20}\tRG:Z:{name}\n"
        for k in range(total)
    )
    header = f"@HD\tVN:1.6\tSO:coordinate\n@SQ\tSN:gene\tLN:20\n@RG\tID:{name}\tSM:{name}\n"
    Path(f"{name}.bam").write_text(header + "".join(reads))


@pytest.mark.ci
def test_the_manuals_commands_for_bcftools(decode, cli):
    manual = (ROOT / "docs/lab/sequencing.md").read_text()
    jointly, retest = re.findall(r"```console\n(.*?)```", manual, re.S)
    Path("reference.fa").write_text(">gene\nACGTTCAGCATTGACCATGC\n")
    pairs = [line.split(",") for line in Path("pools.csv").read_text().split()[1:]]
    pools = {pool: [pool, "S007"] in pairs for pool, _ in pairs}
    for pool, carries in pools.items():
        _alignments(pool, 60 * carries, 600)

    def decoded(commands, file):
        subprocess.run(["bash", "-ec", commands.replace("$ ", "")], check=True, capture_output=True)
        run = cli(f"decode pools.csv {file} --json")
        assert carriers(run, "gene:10:A:G") == {"S007": 1}
        return json.loads(run.out)

    together = decoded(jointly, "reads.vcf.gz")
    query = ["bcftools", "query", "-f", "[%DP\n]", "reads.vcf.gz"]
    assert set(subprocess.check_output(query, text=True).split()) == {"600"}
    alone = (jointly.replace("*", p).replace("reads.", f"pool-{p}.") for p in pools)
    merge = "bcftools merge pool-*.vcf.gz -Ob -o merged.bcf"
    assert decoded("".join(alone) + merge, "merged.bcf")["labels"] == together["labels"]
    _alignments("S007", 50, 100)
    assert decoded(retest, "all.vcf.gz")["reading"]["pools"] == len(pools) + 1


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
