"""Files that were once lost, refused or misread, each with others of its kind."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import hqp_verify as hqp
from hqp_verify.files.grid.html import html_tables

CASES = Path(__file__).parents[1] / "data/cases"


@pytest.fixture
def decode(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(case, options="", **texts):
        shutil.copytree(CASES / "decode" / case, ".", dirs_exist_ok=True)
        for name, text in texts.items():
            Path(f"{name}.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
        files = (next(Path().glob(f"{name}.*")) for name in ("pools", "counts"))
        return cli(f"decode {' '.join(map(str, files))} {options}")

    return run


def positives(run):
    rows = list(csv.reader(run.out.splitlines()))[1:]
    return [item for item, category, _ in rows if category in ("positive", "assayA")]


@pytest.mark.parametrize(
    ("case", "options", "expected"),
    [
        ("transposed", "", ["S6"]),
        ("html-list", "", ["S6"]),
        ("word-pool", "--count-column assayA --count-error auto", ["S007", "S023"]),
        ("prior-title", "--item-pi priors.csv", ["a"]),
        ("prior-worded", "--item-pi priors.csv", ["a"]),
    ],
)
def test_the_positives(decode, case, options, expected):
    assert positives(decode(case, options)) == expected


@pytest.mark.parametrize("out", ["new/../counts.csv", "a/b/../../pools.csv", "./counts.csv"])
def test_no_spelling_of_a_path_replaces_an_input(decode, out):
    run = decode("transposed", f"--out {out}")
    assert run.status == 2 and "overwrite an input" in run.err
    assert Path(Path(out).name).read_text().startswith("pool,")


@pytest.mark.parametrize(
    "top",
    [
        "item,P(positive),P(negative)",
        "March\n\nsample,p_pos,p_neg",
        "2026,3\n,Positive,Negative",
        "item,positive,negative\nname,(share),(share)",
        "By,Ann,Bo\nitem,positive,negative",
        "positive,negative",
        "item,+,-",
        "item,1,0",
        "March\n2026,3\nitem,positive,negative",
        "Study 5,positive cases,all cases\nitem,positive,negative",
    ],
)
def test_priors_go_by_their_headings(decode, top):
    priors = f"{top}\nz,0.5,0.5\na,0.9,0.1\nb,0.2,0.8\n"
    assert positives(decode("prior-title", "--item-pi priors.csv", priors=priors)) == ["a"]


@pytest.mark.parametrize(
    ("top", "positive"),
    [("negative", "b"), ("item,risk\n-,-", "a"), ("z,0", "a"), ("item,P(0)", "b"), ("item,+", "a")],
)
def test_one_column_of_priors_goes_by_its_heading(decode, top, positive):
    run = decode("prior-title", "--item-pi priors.csv", priors=f"{top}\na,0.9\nb,0.2\n")
    assert positives(run) == [positive]


@pytest.mark.parametrize(
    "priors",
    [
        "positive,item\n0.9,a\n0.2,b",
        "item,age,negative\na,40,0.1\nb,50,0.8",
        "sex,item,positive,negative,note\n0,a,0.9,0.1,x\n1,b,0.2,0.8,",
        "March,1\nitem,negative\na,0.1\nb,0.8",
        "Risk of being positive\nitem,p\na,0.9\nb,0.2",
    ],
)
def test_priors_may_stand_among_other_columns(decode, priors):
    assert positives(decode("prior-title", "--item-pi priors.csv", priors=priors)) == ["a"]


@pytest.mark.parametrize(
    "priors", ["item,positive\na,0,9\nb,0,2", "item,prior,positive\na,0.9,0\nb,0.2,1"]
)
def test_one_column_of_priors_is_not_picked_from_several(decode, priors):
    run = decode("prior-title", "--item-pi priors.csv", priors=priors)
    assert run.status == 2 and "head the columns" in run.err


@pytest.mark.parametrize("top", ["item,not positive,other", "item,P(not positive)"])
def test_a_heading_that_only_mentions_a_category_is_refused(decode, top):
    row = "0.9,0.1" if "other" in top else "0.9"
    run = decode("prior-title", "--item-pi priors.csv", priors=f"{top}\na,{row}\nb,{row}\n")
    assert run.status == 2 and "head the columns" in run.err


@pytest.mark.parametrize(
    "top",
    ["item,carrier,healthy", "item,healthy", "healthy", "item,healthy\nname,chance", "item,odds"],
)
def test_a_heading_in_other_words_is_refused_with_those_that_would_do(decode, top):
    row = "0.9,0.1" if "carrier" in top else "0.9"
    run = decode("prior-title", "--item-pi priors.csv", priors=f"{top}\na,{row}\nb,{row}\n")
    assert run.status == 2 and "'negative', 'positive'" in run.err


@pytest.mark.parametrize(
    ("top", "counts"),
    [
        (",0", "positives\nP1,1"),
        ("item,1-p", "positives\nP1,1"),
        ("item,✓,✗", "positives\nP1,1"),
        ("item,2,1", "positives\nP1,1"),
        ("item,+,-", "healthy,carrier\nP1,1,1"),
        ("item,1/1,0/0", "healthy,carrier\nP1,1,1"),
    ],
)
def test_a_heading_with_no_word_is_not_passed_over(decode, top, counts):
    row = "0.9,0.1" if top.count(",") == 2 else "0.9"
    priors = f"{top}\na,{row}\nb,{row}\n"
    run = decode("prior-title", "--item-pi priors.csv", counts=f"pool,{counts}\n", priors=priors)
    assert run.status == 2 and "head the columns" in run.err


def test_priors_of_values_go_by_their_signs(decode):
    priors, counts = "item,-1,1\na,0,1\nb,0.5,0.5\n", "pool,sum\nP1,0\n"
    run = decode("prior-title", "--values 1,-1 --item-pi priors.csv", counts=counts, priors=priors)
    assert "a,1,1" in run.out


def test_a_risk_is_that_of_what_a_single_column_counts(decode):
    counts, priors = "pool,carriers\nP1,1\n", "item,risk\na,0.9\nb,0.2\n"
    run = decode("prior-title", "--item-pi priors.csv", counts=counts, priors=priors)
    assert "a,carriers,0.973" in run.out


def test_a_byte_order_mark_outranks_the_encoding_given_for_another_file(decode):
    pools = "pool,Иванов,b\nP1,1,1\n".encode("utf-8-sig")
    assert "Иванов" in decode("prior-title", "--encoding cp1251", pools=pools).out


def test_a_risk_does_not_say_which_of_two_named_categories_it_is_of(decode):
    counts, priors = "pool,carrier,healthy\nP1,1,1\n", "item,risk\na,0.9\nb,0.2\n"
    run = decode("prior-title", "--item-pi priors.csv", counts=counts, priors=priors)
    assert run.status == 2 and "'carrier', 'healthy'" in run.err


@pytest.mark.parametrize(
    "top", ["item,positive (%)", "item,risk ‰", "item,positive\nname,percent", "In %\nitem,p"]
)
def test_a_prior_under_a_scale_needs_its_own_sign(decode, top):
    run = decode("prior-title", "--item-pi priors.csv", priors=f"{top}\na,0.9\nb,0.2\n")
    assert run.status == 2 and "0.9 stands under" in run.err
    run = decode("prior-title", "--item-pi priors.csv", priors=f"{top}\na,0.9%\nb,0.2%\n")
    assert "a,positive,0.8192" in run.out


def test_a_file_of_proportions_goes_by_its_names(decode):
    pools = "pool,a,b,c\nP1,1,1,0\n"
    for pi in "Positive,1\nNegative,9", "n,kind\n1,positive\n9,negative", "positive,negative\n1,9":
        assert "c,negative,0.9" in decode("prior-title", "--pi pi.csv", pools=pools, pi=pi).out
    run = decode("prior-title", "--pi pi.csv", pools=pools, pi="carrier,1\nhealthy,9\n")
    assert run.status == 2 and "'negative', 'positive'" in run.err


def test_proportions_of_dosages_need_their_names_too(decode):
    def run(pi):
        files = {"pools": "pool,a,b,c\nP1,1,1,0\n", "counts": "pool,sum\nP1,0\n", "pi": pi}
        return decode("prior-title", "--ploidy 2 --pi pi.csv", **files)

    assert "c,0,0.7" in run("dosage,count\n1,20\n2,10\n0,70\n").out
    for pi in "hom,10\nhet,20\nwt,70\n", "genotype,count\n1/1,10\n0/1,20\n0/0,70\n":
        assert "the categories are '0', '1', '2'" in run(pi).err


def test_replicates_that_fit_no_labelling_make_nothing_sure(decode):
    run = decode("saturating", "--count-error auto")
    assert run.status == 1 and "replicates agree" in run.err and ",0.99" not in run.out


@pytest.mark.parametrize("values", [None, "0,1,2"])
def test_shares_are_not_taken_for_counts_of_nothing(values):
    A, rng = (
        np.vstack([np.tile(np.eye(7), 7), np.repeat(np.eye(7), 7, 1)]),
        np.random.default_rng(0),
    )
    result = hqp.recover(A, A[:, 3] / 14, count_error="auto", values=values)
    assert result.probabilities.max() < 0.99 and "may be shares" in str(result)
    assert hqp.recover(A, rng.normal(0, 0.05, 14), count_error="auto", values=values).consistent


def test_html_cells_as_a_browser_shows_them():
    (table,) = html_tables(
        "<table><thead><tr><th rowspan=3>R&D1 &amp; 2<th>b<style>p{}</style></thead>"
        "<tr><td><div>S1</div><div>S2</div><td><ol><li>Ann Lee <li>Bo</ol></table>"
    )
    cells = [[cell.text for cell in row] for row in table.rows]
    assert cells == [["R&D1 & 2", "b"], ["S1 S2", "Ann Lee, Bo"]]


def test_a_pool_may_list_17000_items(decode):
    limit, names = csv.field_size_limit(), ",".join(f"sample{k}" for k in range(17_000))
    pools = f'pool,items\nP1,"{names}"\nP2,"sample1,sample2"\n'
    run = decode("prior-title", pools=pools, counts="pool,positives\nP1,2\nP2,2\n")
    assert positives(run) == ["sample1", "sample2"] and csv.field_size_limit() == limit


@pytest.mark.parametrize(
    ("encoding", "named"), [("cp1252", "Windows-1252"), ("utf-16", "UTF-16"), ("utf-8-sig", None)]
)
def test_an_encoding_other_than_utf_8_is_named(decode, encoding, named):
    run = decode("prior-title", pools="pool,Zoë,b\nP1,1,1\n".encode(encoding))
    assert "Zoë" in run.out and (f"read as {named}" in run.err if named else "UTF" not in run.err)


def test_the_given_encoding_overrides(decode):
    pools = "pool,Иванов,b\nP1,1,1\n".encode("cp1251")
    assert "Иванов" in decode("prior-title", "--encoding cp1251", pools=pools).out


@pytest.mark.parametrize(
    ("name", "options", "verdicts"),
    [
        ("trivial-ones.md", "", ["undecided"] * 2 + ["right"] * 2),
        ("two-row-heading.csv", "", ["right"] * 4),
        ("spelled-greek.md", "--as theta=p,delta_c=kappa*", ["right", "wrong", "right"]),
    ],
)
def test_validate(cli, name, options, verdicts):
    run = cli(f"validate {CASES / 'validate' / name} {options} --json")
    assert [row["verdict"] for row in json.loads(run.out)["rows"]] == verdicts


@pytest.mark.parametrize(
    "form", ["#.00", '_(* #,##0.00_);_(* \\(#,##0.00\\);_(* "-"??_);_(@_)', "[Blue]0.00"]
)
def test_a_spreadsheets_format_says_how_many_digits_are_claimed(tmp_path, form):
    book = openpyxl.Workbook()
    for row in ["p", "kappa*_binary"], [0.5, 0.4812]:
        book.active.append(row)
    book.active["B2"].number_format = form
    book.save(tmp_path / "t.xlsx")
    assert [(r.value, r.verdict) for r in hqp.validate(tmp_path / "t.xlsx").rows] == [
        ("0.48", "right")
    ]


def test_a_tick_from_a_symbol_font_does_not_hide_utf_8(decode):
    run = decode("prior-title", pools="pool,item,seen\nP1,Zoë,\uf0fc\nP1,b,\uf0fc\n")
    assert "Zoë" in run.out and "Windows" not in run.err
