"""Something made from a quantity is never judged as the quantity, nor a formula as another."""

import pytest

import hqp_verify as hqp

# κ*_binary is 0.238465 at p = 0.1, 0.355 at p = 0.2, and 0.275184 at p = 0.1 with Δ = 0.01.
# The MSE of two equal categories at κ = 0.3 is 0.340470.
TWICE_THE_MSE = "2*mse([1, 1], kappa=kappa)"


def verdicts(source):
    try:
        return [row.verdict for row in hqp.validate(source).rows]
    except hqp.InputError as error:
        assert error.validation.skipped
        return []


def markdown(tmp_path, title, *rows):
    lines = ["| " + " | ".join(row) + " |" for row in (rows[0], ["---"] * len(rows[0]), *rows[1:])]
    (path := tmp_path / "t.md").write_text("\n".join([f"# {title}", "", *lines, ""]))
    return path


@pytest.mark.parametrize(
    "heading",
    [
        "2κ*_binary(p)",
        "κ*_binary(p)²",
        "1 - κ*_binary(p)",
        "κ*_binary(p/2)",
        "κ*_binary(√p)",
        "κ*_binary(p*p)",
        "κ*_binary(p) - p",
        "p*κ*_binary",
        "1.2 κ*_binary",
        "κ*_binary(1/2)",
        "kappa_binary(p)^2",
        "-kappa_binary(p)",
        "kappa_binary(p)/p (ours)",
        "2*kappa_binary(p) (%)",
        "2*kappa_binary(p), Δ = 0.01",
        "2*kappa_binary(p) at step 3",
        "κ*_binary, Δ = 0.1*p",
        "κ*_binary, p + Δ = 0.11",
    ],
)
def test_a_heading_with_arithmetic_is_not_the_quantity(heading):
    assert verdicts([{"p": "0.1", heading: "0.777"}]) == []


@pytest.mark.parametrize(
    ("heading", "value"),
    [
        ("κ*_binary(p)", "0.238"),
        ("κ*(p, 1 - p)", "0.238"),
        ("κ*_12", "0.238"),
        ("kappa_binary(p) (%)", "23.8"),
        ("kappa_binary(2*p)", "0.355"),
        ("kappa_binary(p, noise=p/10)", "0.275"),
    ],
)
def test_other_headings_are_read(heading, value):
    assert verdicts([{"p": "0.1", heading: value}]) == ["right"]


def test_a_power_is_no_footnote():
    assert verdicts([{"d": "2^3", "κ*_sym": "0.226"}]) == []
    assert verdicts([{"x": x, "formula: 2*x": "2000"} for x in ("2^3", "10^3")]) == ["right"]


@pytest.mark.parametrize(
    ("title", "expected"),
    [("For b = 2", ["right"]), ("For a + b = 5", []), ("For b = 5 - a", []), ("For b = 1*a", [])],
)
def test_a_caption_gives_a_variable_only_a_plain_number(tmp_path, title, expected):
    assert verdicts(markdown(tmp_path, title, ("a", "formula: a*b"), ("3", "6.0"))) == expected


@pytest.mark.parametrize(
    ("setting", "formula", "expected"),
    [
        ({"Δ": "0.01"}, "2*kappa_binary(p, noise=0.01)", ["right"]),
        ({"Δ": "0.01"}, "2*kappa_binary(p, noise=0.02)", []),
        (
            {"Δ": "0.02", "values": "0, 2"},
            "2*kappa_binary(p, noise=0.02, values=[0, 2])",
            ["right"],
        ),
        ({"Δ": "0.02", "values": "0, 2"}, "2*kappa_binary(p, noise=0.02, values=[0, 1])", []),
        ({"step": "1"}, "2*mse(p, kappa=0.3)", []),
        ({"κ": "0.1"}, "2*mse(p, kappa=0.3)", []),
    ],
)
def test_a_formula_must_agree_with_the_tables_settings(setting, formula, expected):
    assert verdicts([{"p": "0.1", **setting, formula: "0.550"}]) == expected


def test_a_formula_of_a_simulation_or_another_method_is_not_accused():
    values = {"SE": "0.681", "AMP (simulated)": "0.690", "LP": "0.900"}
    table = [{"method": name, "κ": "0.3", TWICE_THE_MSE: text} for name, text in values.items()]
    assert verdicts(table) == ["right", "measured"]


@pytest.mark.parametrize(
    ("title", "formula", "expected"),
    [
        ("Simulations", TWICE_THE_MSE, "measured"),
        ("The normalised error", TWICE_THE_MSE, "wrong"),
        ("Simulations", "2*kappa_binary(kappa)", "wrong"),
    ],
)
def test_a_caption_may_say_that_a_formula_is_measured(tmp_path, title, formula, expected):
    assert verdicts(markdown(tmp_path, title, ("κ", formula), ("0.3", "0.690"))) == [expected]


def test_a_variable_is_not_taken_for_its_symbol_if_that_is_another():
    assert verdicts([{"kappa": "3", "formula: kappa - κ at κ = 1": "2.0"}]) == ["right"]
    with pytest.raises(hqp.InputError, match="rename"):
        hqp.tabulate("kappa - κ", kappa=3, κ=1)
