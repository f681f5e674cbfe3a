"""How often the most probable label is wrong, when the fields have the noise X.

In a coupled design X holds a matrix for each block, and the rates are their mean.
"""

import math
from dataclasses import dataclass

import numpy as np

from hqp_verify.errors import InputError
from hqp_verify.model.arrays import Booleans, Floats, Integers, finite_array
from hqp_verify.model.graphs import connected, positions
from hqp_verify.model.model import Model
from hqp_verify.model.numbers import rounded_probabilities, supported_digits
from hqp_verify.model.priors import Prior
from hqp_verify.runtime.results import JsonObject
from hqp_verify.theory.evolution.step import EvolutionStep
from hqp_verify.theory.quadrature import sobol

CUTOFFS = (0.001, 0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99, 0.999)
SHOWN_CATEGORIES = 8
# Categories this far apart are confused less often than float64 can say.
_FAR = 6000.0


@dataclass(frozen=True, eq=False)
class ErrorRates:
    """The false-positive and false-negative rates at each of several cutoffs.

    An item is called positive if the probability of category 1 exceeds the cutoff.
    """

    cutoffs: Floats
    false_positive: Floats
    false_negative: Floats

    def as_dict(self) -> JsonObject:
        return {name: values.tolist() for name, values in vars(self).items()}


def is_binary(pi: Floats) -> bool:
    return len(pi) == 2 and bool(pi.all())


def confusion_text(error: float, *matrices: Floats) -> str:
    """Set confusion matrices side by side as text, to the decimals that the error supports."""
    places = max(1, supported_digits(0.5, error, 4))

    def text(row: Floats) -> str:
        return " ".join(f"{x:.{places}f}" for x in rounded_probabilities(row, places))

    return "\n".join("  " + "  |  ".join(map(text, rows)) for rows in zip(*matrices, strict=True))


def checked_cutoffs(cutoffs: object, pi: Floats) -> Floats:
    if not is_binary(pi):
        raise InputError("false positives and negatives need exactly two categories")
    values = np.atleast_1d(finite_array(cutoffs, "the cutoffs"))
    if values.ndim != 1 or not ((values > 0) & (values < 1)).all():
        raise InputError("each cutoff must lie strictly between 0 and 1")
    return values


def _distances(model: Model, X: Floats) -> Floats:
    """For each block, the squared distances between the categories in units of its noise."""
    posterior = EvolutionStep(model).posterior
    blocks = X.reshape(-1, *X.shape[-2:])
    return np.array([posterior.distances(posterior.inward(block)) for block in blocks])


def _shares_by_group(prior: Prior) -> Floats:
    """Entry (g, r) is the share of the items of category r that are in group g."""
    joint = prior.weights[:, None] * prior.truth
    return np.asarray(joint / np.maximum(joint.sum(axis=0), np.finfo(float).tiny))


def error_rates(model: Model, X: Floats, cutoffs: object) -> ErrorRates:
    """Predict the error rates of two categories that are seen in the noise X.

    The log-likelihood ratio is normal, with variance R₁₂ and mean ±R₁₂/2.
    """
    from scipy.special import logit, ndtr

    prior = model.prior
    levels = checked_cutoffs(cutoffs, np.array(prior.pi, float))
    # The axes are the groups, the blocks and the cutoffs.
    R, belief = _distances(model, X)[None, :, 0, 1, None], prior.belief[:, 1, None, None]
    x, theta = np.sqrt(np.minimum(R, 1e300)), logit(levels) - logit(belief)
    uncertain = np.isfinite(R) & np.isfinite(theta)
    rates = [
        shares @ _short_of_certain(ndtr(-x / 2 + sign * theta / x), uncertain).mean(axis=1)
        for sign, shares in zip((-1, 1), _shares_by_group(prior).T, strict=True)
    ]
    return ErrorRates(levels, *rates)


def confusion(model: Model, X: Floats) -> tuple[Floats, float]:
    """Predict the confusion matrix, and return it with the largest error of an entry.

    Row r is the law of the most probable label of an item in category r.
    """
    blocks, matrix, error = _distances(model, X), np.zeros((model.d, model.d)), 0.0
    for shares, belief in zip(_shares_by_group(model.prior), model.prior.belief, strict=True):
        matrices, errors = zip(*(_confusion(belief, R) for R in blocks), strict=True)
        matrix += shares[:, None] * np.mean(matrices, axis=0)
        error = max(error, *errors)
    return matrix, error


def _confusion(pi: Floats, R: Floats) -> tuple[Floats, float]:
    """Predict the confusion matrix of one block, for items that the decoder gives the prior π."""
    present, matrix, error = pi > 0, np.zeros(R.shape), 0.0
    for members in connected((R < _FAR) & np.outer(present, present)):
        block = np.ix_(members, members)
        if len(members) == 1:
            matrix[block] = present[members[0]]
            continue
        method = _by_orthants if len(members) <= 3 else _by_sobol
        matrix[block], own = method(np.log(pi[list(members)]), R[block])
        error = max(error, own)
    # Only categories that X separates altogether are never confused.
    possible = np.isfinite(R) & np.outer(present, present)
    return _short_of_certain(matrix, possible & (possible.sum(axis=1) > 1)[:, None]), error


def _short_of_certain(chances: Floats, uncertain: Booleans) -> Floats:
    """Keep `uncertain` chances away from 0 and 1, since underflow and rounding prove nothing."""
    return np.where(uncertain, chances.clip(np.finfo(float).tiny, 1 - 1e-15), chances)


def _by_orthants(log_pi: Floats, R: Floats) -> tuple[Floats, float]:
    """Compute the confusion matrix of two or three categories, and its error.

    Label s wins if its score beats one or two others, and the differences are normal.
    """
    matrix = np.zeros(R.shape)
    for r, s in np.ndindex(R.shape):
        rivals = np.flatnonzero(np.arange(len(R)) != s)
        spreads = np.sqrt(R[s, rivals])
        leads = (log_pi[s] - log_pi[rivals] + (R[r, rivals] - R[r, s]) / 2) / spreads
        if len(rivals) == 1:
            matrix[r, s] = _normal(leads[0])
            continue
        rho = np.clip((R[s, rivals].sum() - R[tuple(rivals)]) / (2 * spreads.prod()), -1, 1)
        matrix[r, s] = _both_below(leads[0], leads[1], rho)
    return matrix, 1e-9


def _normal(x: float) -> float:
    return math.erfc(-x / math.sqrt(2)) / 2


def _both_below(h: float, k: float, rho: float) -> float:
    """The chance that two standard normals of correlation ρ are below h and k.

    This is Sheppard's integral over asin ρ. SciPy has this, but loading it would take most of the
    time of the command `se`. The nodes crowd towards the far end, where the integrand is steep if
    |ρ| is near 1.
    """
    nodes, weights = np.polynomial.legendre.leggauss(12)
    ends = math.asin(rho) * (1 - np.append(0.5 ** np.arange(40), 0))
    halves = np.diff(ends)[:, None] / 2
    theta = ends[:-1, None] + halves * (1 + nodes)
    density = np.exp(-(k**2 + ((h - k * np.sin(theta)) / np.cos(theta)) ** 2) / 2)
    return max(0.0, _normal(h) * _normal(k) + float((halves * weights * density).sum()) / math.tau)


def _by_sobol(log_pi: Floats, R: Floats) -> tuple[Floats, float]:
    points, estimates = positions(R), []
    for g in sobol.normal_points(len(R) - 1, 13):
        scores = points @ g
        winners = ((scores + (log_pi - row / 2)[:, None]).argmax(axis=0) for row in R)
        estimates.append([np.bincount(w, minlength=len(R)) / len(w) for w in winners])
    mean, spread = sobol.mean_and_standard_error(np.array(estimates))
    return mean, 5 * float(spread.max()) + 2.0**-15


def measured(labels: Integers, probabilities: Floats, cutoffs: Floats) -> ErrorRates:
    """The shares of negatives and of positives that are called wrongly, at each cutoff."""
    positive = labels == 1
    called = probabilities[:, 1] > cutoffs[:, None]
    false_positive = (called & ~positive).sum(axis=1) / max(1, (~positive).sum())
    false_negative = (~called & positive).sum(axis=1) / max(1, positive.sum())
    return ErrorRates(cutoffs, false_positive, false_negative)
