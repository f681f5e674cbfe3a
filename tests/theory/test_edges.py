"""Laws with an edge: every jump, the smallest errors, and the pools for n items."""

import math

import numpy as np
import pytest
import scipy.stats
from scipy.integrate import quad
from scipy.optimize import brentq, minimize_scalar
from scipy.special import expit, log_ndtr, ndtr

import hqp_verify as hqp
from hqp_verify.model.measurements.law_information import LawChannel
from hqp_verify.model.measurements.noise import checked_law, law_named


def threshold(law, noise):
    return hqp.kappa_general("1,1", values=[0, 1], noise=noise, noise_law=law)


def limit(law, noise, kappa):
    return hqp.state_evolution("1,1", kappa, values=[0, 1], noise=noise, noise_law=law)


def value_error(t):
    """The squared error of the values 0 and 1 in equal shares, which is half of the MSE."""
    w = np.arange(-80, 80, 0.25)
    return 0.25 * np.sum(expit(-w) * scipy.stats.norm.pdf(w, t / 2, math.sqrt(t))) / 2


def truncated_kappa(t, edge, noise):
    """The curve of a truncated Gaussian, whose blurred density has a closed form."""
    scale = math.sqrt(noise / scipy.stats.truncnorm.var(-edge, edge))
    s = math.sqrt(value_error(t)) / scale
    total, width = 1 + s * s, s / math.hypot(1, s)

    def information(z):
        # The variable z counts widths beyond the edge.
        y, other = total * (edge + width * z), z + 2 * edge / width
        inside = ndtr(-z) - ndtr(-other)
        pull = (math.exp(-(other**2) / 2) - math.exp(-z * z / 2)) / math.sqrt(math.tau)
        score = pull / (inside * width * total) - y / total
        return math.exp(-y * y / (2 * total)) * inside * score**2 * width * total

    middle = max(-12, -edge / width)
    parts = (
        quad(information, *ends, epsabs=0)[0] for ends in ((-edge / width, middle), (middle, 12))
    )
    J = 2 * sum(parts) / math.sqrt(math.tau * total) / (2 * ndtr(edge) - 1)
    return t * scale**2 / J


@pytest.mark.parametrize(
    ("noise", "kappas"), [(0.01, [1.0149142, 0.5448346]), (0.02, [1.9368684, 0.623808])]
)
def test_both_jumps_of_a_truncated_gaussian(noise, kappas):
    found = threshold("truncnorm:-4:4", noise)
    assert [*map(float, found.thresholds)] == pytest.approx(kappas, abs=1e-7)
    for jump, bounds in zip(found.thresholds, [(60, 140), (4, 14)], strict=True):
        top = minimize_scalar(lambda t: -truncated_kappa(t, 4, noise), bounds=bounds)
        assert float(jump) == pytest.approx(-top.fun, abs=float(jump.error))
        assert jump.mse_below.value == pytest.approx(
            2 * value_error(top.x), abs=jump.mse_below.error
        )
    last, first = found.thresholds
    landing = brentq(lambda t: truncated_kappa(t, 4, noise) - float(first), 16, 70)
    assert first.mse_above.value == pytest.approx(
        2 * value_error(landing), abs=first.mse_above.error
    )
    assert last.mse_above == (0, 0) and found.kappa == last.kappa
    assert str(found).index(f"{first:.5f}"[:-1]) < str(found).index(f"{last:.5f}"[:-1])


def test_the_pools_for_n_items_leave_log_2_wrong_labels():
    t = (2 * scipy.stats.norm.isf(math.log(2) / 1000)) ** 2
    pools = math.ceil(1000 * truncated_kappa(t, 4, 0.02))
    found = threshold("truncnorm:-4:4", 0.02)
    assert found.pools_needed(1000) == [pools, pools] == [839, 839]
    assert found.pools_needed(50) == [32, 32] and found.pools_needed(10**8)[0] == 193_686_840


def test_an_edge_counts_after_the_error_has_underflowed():
    found = threshold("truncnorm:-20:20", 0.01)
    assert float(found) == pytest.approx(31.0585161, abs=1e-7)
    assert str(found.thresholds[0].mse_below) == "< 1.0e-80"
    short, past = (limit("truncnorm:-20:20", 0.01, kappa) for kappa in (31, 31.1))
    assert short.error > 0 and short.X.item() > 0
    assert past.mse[-1] == past.error == past.X.item() == 0


def test_a_far_edge_with_unequal_shares():
    # Under a slight blur s, an edge of height h adds 0.9032·h/s to the information.
    gain = quad(lambda y: math.exp(2 * scipy.stats.norm.logpdf(y) - log_ndtr(y)), -30, 30)[0]
    w = np.arange(-80, 80, 0.25)

    def kappa(t):
        densities = scipy.stats.norm.pdf(w, t / 2 + math.log(9), math.sqrt(t))
        blur = math.sqrt(0.9 * 0.25 * np.sum(expit(-w) * densities) / 0.02)
        return t * 0.02 / (1 + gain * 2 * scipy.stats.norm.pdf(12) / blur)

    top = minimize_scalar(lambda t: -kappa(t), bounds=(900, 1200))
    found = hqp.kappa_general("9,1", values=[0, 1], noise=0.02, noise_law="truncnorm:-12:12")
    assert float(found) == pytest.approx(-top.fun, abs=float(found.error))


def test_a_later_top_that_is_lower_is_no_jump():
    first, later = (
        minimize_scalar(lambda t: -truncated_kappa(t, 4, 0.004), bounds=bounds)
        for bounds in ((4, 14), (60, 140))
    )
    assert 61 < later.x < 139 and -later.fun < -first.fun
    (only,) = threshold("truncnorm:-4:4", 0.004).thresholds
    assert float(only) == pytest.approx(-first.fun) and only.mse_above == (0, 0)


def test_the_pools_for_n_items_allow_for_unequal_shares():
    model = {"values": [0, 1], "noise": 0.02, "noise_law": "truncnorm:-4:4"}

    def wrong_labels(pools):
        gap = hqp.state_evolution("9,1", pools / 1000, **model).X.item() ** -0.5
        return 900 * ndtr(-gap / 2 - math.log(9) / gap) + 100 * ndtr(-gap / 2 + math.log(9) / gap)

    pools = hqp.kappa_general("9,1", **model).pools_needed(1000)[1]
    assert wrong_labels(pools) <= math.log(2) < wrong_labels(pools - 1)


def test_a_linear_edge_gives_exact_recovery_without_a_jump():
    # Each edge has the slope 1/6, so J is about log(1/V)/(6Δ), and log(1/V) about t/8.
    found = threshold("triang:0.5", 0.1)
    assert float(found) == pytest.approx(8 * 6 * 0.1, abs=float(found.error))
    assert "without a jump" in str(found)
    assert limit("triang:0.5", 0.1, 4.79).error > 0 == limit("triang:0.5", 0.1, 4.81).error


@pytest.mark.slow
@pytest.mark.parametrize(
    ("law", "noise", "kappa", "mse"),
    [
        ("gamma:2.2", 0.05, 1.5, 1.903789904e-19),
        ("triang:0.3", 0.02, 0.7, 1.341792679e-15),
        ("gamma:1.9", 0.3, 3, 0),
    ],
)
def test_tiny_errors_against_closed_forms_in_30_digits(law, noise, kappa, mse):
    run = limit(law, noise, kappa)
    assert abs(run.mse[-1] - mse) <= run.error <= 1e-5 * mse


def test_the_information_of_a_kink_is_followed_to_its_limit():
    channel = LawChannel("laplace", 1)
    assert abs(channel.log_variance(-200) - math.log(1 / 2)) < channel.error_at(-200) < 1e-8


@pytest.mark.slow
def test_a_steep_density_is_not_taken_for_an_edge():
    with pytest.raises(hqp.AccuracyError, match="millionth"):
        threshold("skewnorm:1e8", 0.01)


def test_a_wrapped_law_is_drawn_with_mean_0_and_variance_1():
    draws = law_named("wrapcauchy:0.5").drawn((10_000,), np.random.default_rng(0))
    assert (draws.mean(), draws.var()) == pytest.approx((0, 1), abs=0.04)


def test_a_periodic_law_is_refused_wherever_it_is_used():
    model = {"values": [0, 1], "noise": 0.01, "noise_law": "vonmises:2"}
    for use, given in [
        (hqp.kappa_general, ["1,1"]),
        (hqp.state_evolution, ["1,1", 0.5]),
        (hqp.fixed_points, ["1,1", 0.5]),
        (hqp.simulate, [50, "1,1", 0.5]),
    ]:
        with pytest.raises(hqp.InputError, match="periodic"):
            use(*given, **model)


def test_a_law_may_be_one_of_scipys_objects():
    laws = scipy.stats.t(5), scipy.stats.truncnorm(-4, b=4), scipy.stats.laplace, scipy.stats.norm()
    assert [*map(checked_law, laws)] == ["t:5", "truncnorm:-4:4", "laplace", "gaussian"]
    with pytest.warns(hqp.InputNote, match="only the shape"):
        assert checked_law(scipy.stats.uniform(-1, 2)) == "uniform"
    for other in scipy.stats.poisson(3), scipy.stats.rv_histogram(([1], [0, 1]), name="uniform"):
        with pytest.raises(hqp.InputError, match="the law of the noise"):
            checked_law(other)
