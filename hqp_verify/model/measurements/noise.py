"""The laws that the noise on a pool's result may have. Each is scaled to mean 0 and variance 1."""

import difflib
import math
import re
from functools import lru_cache
from typing import Any

import numpy as np

from hqp_verify.errors import InputError, LimitError, warn
from hqp_verify.model.arrays import Floats, Results
from hqp_verify.model.numbers import exact
from hqp_verify.trusted.numbers import brief

GAUSSIAN = "gaussian"
# Each value of these densities is itself an integral or a long sum.
_TOO_SLOW = "levy_stable", "studentized_range", "ksone", "kstwo"
# These densities repeat along the whole line. Each has a twin that holds one period.
_PERIODIC = {"vonmises": "vonmises_line"}


class Law:
    """A continuous law of SciPy's, with its shapes, as a density of mean 0 and variance 1."""

    def __init__(self, name: str, shapes: list[float]) -> None:
        from scipy import stats

        family = getattr(stats, name, None)
        if not isinstance(family, stats.rv_continuous):
            known = [
                key for key, each in vars(stats).items() if isinstance(each, stats.rv_continuous)
            ]
            near = "".join(
                f"; did you mean {each}?" for each in difflib.get_close_matches(name, known, 1)
            )
            raise InputError(
                "the law of the noise must be gaussian or a continuous law of scipy.stats, such as "
                f"uniform, laplace or t:5, not {name[:40]!r}{near}"
            )
        if name in _TOO_SLOW:
            raise LimitError(f"the density of the law {name} is too slow to compute")
        if len(shapes) != family.numargs:
            form = ":".join([name, *(family.shapes or "").replace(",", " ").split()])
            raise InputError(f"the law {name} takes {family.numargs} shapes: write it as {form}")
        with np.errstate(all="ignore"):
            if np.isnan(family.support(*shapes)).any():
                raise InputError(f"the law {name} does not allow these shapes")
            mean, variance = map(float, family.stats(*shapes))
        if not (math.isfinite(mean) and 0 < variance < math.inf):
            raise InputError(f"the law {name} has no variance here, so it cannot be scaled to Δ")
        self.name, self._named_family, self._shapes = name, family, shapes
        # SciPy is asked only in the law's own scale, since it wraps some draws after scaling them.
        self._mean, self._deviation = mean, math.sqrt(variance)
        self._ends = np.array(family.support(*shapes), float)
        low, high = ((self._ends - mean) / self._deviation).tolist()
        self.support: tuple[float, float] = low, high

    @property
    def _family(self) -> Any:
        """A periodic law is refused only once it is used, since stored runs may name one."""
        if self.name in _PERIODIC:
            raise InputError(
                f"the law {self.name} is one of angles, and its density is periodic: for noise on "
                f"a line, use {_PERIODIC[self.name]}"
            )
        return self._named_family

    def density(self, x: Floats) -> Floats:
        # Far out in a tail, SciPy's densities overflow on their way to 0.
        with np.errstate(all="ignore"):
            values = self._family.pdf(self._mean + self._deviation * x, *self._shapes)
        return np.asarray(self._deviation * np.nan_to_num(values, posinf=0.0))

    def near_edge(self, side: int, distances: Floats) -> tuple[Floats, Floats]:
        """The log density at these distances within an edge: 0 is the lower, and 1 the upper.

        It comes after the distances themselves, as rounding has changed them.
        """
        edge = self._ends[side]
        x = edge + (-1) ** side * self._deviation * distances
        with np.errstate(all="ignore"):
            logs = self._family.logpdf(x, *self._shapes) + math.log(self._deviation)
        return np.abs(x - edge) / self._deviation, logs

    def as_normal(self, x: Floats) -> Floats:
        """The standard normal numbers of the same rank, for a test of Gaussian noise."""
        from scipy.special import ndtri

        ranks = self._family.cdf(self._mean + self._deviation * x, *self._shapes)
        return np.asarray(ndtri(ranks.clip(1e-300, 1 - 1e-16)))

    def drawn(self, shape: tuple[int, ...], rng: np.random.Generator) -> Floats:
        draws = self._family.rvs(*self._shapes, size=shape, random_state=rng)
        return np.asarray((draws - self._mean) / self._deviation)


@lru_cache(maxsize=32)
def law_named(text: str) -> Law:
    """The law that text such as "laplace" or "t:5" names."""
    name, *shapes = text.split(":")
    return Law(name, [float(shape) for shape in shapes])


def checked_law(law: object) -> str:
    """Validate a law, given by name or as a distribution of SciPy's, and spell it in one way."""
    if isinstance(law, str):
        name, *shapes = (part.strip() for part in re.split("[:,(]", law.lower().rstrip(") ")))
    else:
        name, shapes = _name_and_shapes(law)
    if name in (GAUSSIAN, "norm", "normal") and not shapes:
        return GAUSSIAN
    numbers = (exact(shape, f"each shape of the law {name[:40]}") for shape in shapes)
    text = ":".join([name, *map(brief, numbers)])
    law_named(text)
    return text


def _name_and_shapes(law: Any) -> tuple[str, list[Any]]:
    """Take apart a distribution such as `scipy.stats.t(5)`. Files can store only SciPy's own."""
    from scipy import stats

    family = getattr(law, "dist", law)
    name = str(getattr(family, "name", ""))
    if not name or type(family) is not type(getattr(stats, name, None)):
        raise InputError(
            "the law of the noise is a name, such as laplace or t:5, or one of SciPy's own "
            f"distributions, such as scipy.stats.t(5), not {law!r:.60}"
        )
    if family is law:
        return name, []
    shapes = (law.dist.shapes or "").replace(",", " ").split()
    given = dict(zip([*shapes, "loc", "scale"], law.args, strict=False)) | law.kwds
    if np.any(given.get("loc", 0) != 0) or np.any(given.get("scale", 1) != 1):
        warn(
            f"only the shape of the law {name} is used: its mean is 0, and the noise sets its size"
        )
    return name, [given[shape] for shape in shapes]


def with_noise(results: Results, error: float, law: str, rng: np.random.Generator) -> Results:
    """Add independent noise of this law and standard deviation to each number."""
    if not error:
        return results
    if law == GAUSSIAN:
        return results + error * rng.normal(size=results.shape)
    return results + error * law_named(law).drawn(results.shape, rng)
