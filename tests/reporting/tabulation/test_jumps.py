"""Laws with an edge, whose MSE jumps twice. The values come from a separate prototype."""

import pytest
from scipy import stats

import hqp_verify as hqp

SUM = {"pi": "1,1", "values": "0,1"}
EDGED = SUM | {"noise": "0.01", "noise_law": "truncnorm:-4:4"}


@pytest.mark.parametrize("suffix", ["tex", "md", "csv"])
def test_every_jump_is_shown_with_its_sides(tmp_path, suffix):
    table = hqp.tabulate("general", **EDGED)
    last, first = table.cells[0].predicted.jumps
    assert (first.kappa, last.kappa, last.mse_above) == ("0.544835", "1.01491", "0")
    assert float(first.mse_below) > 0.1 > 0.01 > float(first.mse_above) > float(last.mse_below) > 0
    table.save(path := tmp_path / f"t.{suffix}")
    assert first.kappa in path.read_text("utf-8") and first.kappa in str(table.as_dict())
    found = hqp.validate(path)
    assert [row.verdict for row in found.rows] == ["right"] and not found.skipped


def test_the_sides_are_where_plain_se_ends():
    below, above = hqp.tabulate("mse_below,mse_above", **EDGED).cells
    near, past = hqp.tabulate("mse", **EDGED, kappa=["1.0149", "1.02"], digits=2).cells
    assert below.predicted.value == pytest.approx(near.predicted.value, rel=0.1)
    assert above.predicted.text == past.predicted.text == "0"
    with pytest.raises(hqp.InputError, match="levels or a known law"):
        hqp.tabulate("mse_below", pi="3,2,1", noise=0.01)


def test_a_tiny_error_has_true_digits_or_a_bound():
    point = SUM | {"noise": "0.05", "noise_law": stats.gamma(2.2), "kappa": "1.5"}
    (cell,) = hqp.tabulate("mse", **point, digits=4).cells
    assert cell.inputs["noise_law"] == "gamma:2.2" and cell.predicted.text == "1.904e-19"
    (cell,) = hqp.tabulate("accuracy", **point).cells
    assert cell.predicted.text.startswith(">")


def test_the_binary_perceptron_has_its_known_landmarks():
    table = hqp.tabulate("general,kappa_optimal,kappa_stable", **SUM, levels="0", digits=4)
    assert [cell.predicted.text for cell in table.cells] == ["1.493", "1.245", "0"]
