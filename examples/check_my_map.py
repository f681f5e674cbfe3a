"""Test an implementation of f. This one, for d = 2, has a typical bug: a bare pseudo-inverse."""

import numpy as np
from scipy.integrate import quad
from scipy.special import expit

from hqp_verify.testing import InvariantError, check_se_map


def my_map(pi, X):
    u = np.array([1.0, -1.0])
    x = np.sqrt(max(u @ np.linalg.pinv(X, hermitian=True) @ u, 0))

    def integrand(g):
        return np.exp(-(g**2) / 2) * expit(np.log(pi[1] / pi[0]) - g * x - x**2 / 2)

    return pi[0] * quad(integrand, -10, 10)[0] / np.sqrt(2 * np.pi) * np.outer(u, u)


if __name__ == "__main__":
    try:
        check_se_map(my_map, d=2, tolerance=1e-6)
    except InvariantError as broken:
        print(broken)
