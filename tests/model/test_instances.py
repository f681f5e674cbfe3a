import numpy as np
import pytest

import hqp_verify as hqp


@pytest.mark.parametrize(("n", "alpha"), [(1, 0.5), (64, 0.1), (129, 0.9), (1000, 0.37)])
def test_histograms_are_exact(n, alpha):
    instance = hqp.random_instance(n, "3,0,1", 1, alpha, seed=n)
    A = np.asarray(instance.A)
    assert A.shape == (n, n)
    assert np.array_equal(instance.h, A @ np.eye(3, dtype=int)[instance.labels])
    assert abs(A.mean() - alpha) <= 5 * np.sqrt(alpha * (1 - alpha)) / n


def test_the_seed_decides_the_instance():
    first, again, other = (hqp.random_instance(100, "1,1", 0.5, seed=s) for s in (4, 4, 5))
    assert np.array_equal(first.A, again.A) and np.array_equal(first.labels, again.labels)
    assert not np.array_equal(first.A, other.A)


def test_a_size_that_cannot_fit_is_refused_with_its_memory():
    with pytest.raises(hqp.InputError, match=r"would need 62,5\d\d,\d{3}\.\d GB"):
        hqp.random_instance(10**9, "1,1", 0.5)
