"""A result equals its own repetition, and differs from the answer to another request."""

import numpy as np
import pytest

import hqp_verify as hqp


def recovered(x):
    return hqp.recover(np.array([[1, 1, 0], [0, 1, 1]]), [1, round(5 * x)])


@pytest.mark.parametrize(
    "request_",
    [
        lambda x: hqp.state_evolution("1,1", x),
        lambda x: hqp.fixed_points("1,1", x),
        lambda x: hqp.se_map("1,1", x * np.eye(2)),
        lambda x: hqp.random_instance(40, "1,1", x),
        lambda x: hqp.simulate(40, "1,1", x),
        lambda x: hqp.prove("p < 1", p=(0, x)),
        lambda x: hqp.extremes("p", p=(0, x)),
        lambda x: hqp.tabulate("binary", p=[x]),
        recovered,
    ],
)
def test_equal_requests_give_equal_results(request_):
    first, again, other = map(request_, (0.2, 0.2, 0.4))
    assert first == again and hash(first) == hash(again)
    assert first != other and first != 0.2


def test_a_validation_equals_its_repetition(tmp_path):
    (path := tmp_path / "t.csv").write_text("p,kappa_binary\n0.5,0.4795\n")
    assert hqp.validate(path) == hqp.validate(path)
