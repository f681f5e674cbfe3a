"""Running the invariants on an implementation of f."""

from __future__ import annotations

import random
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
from hypothesis import HealthCheck, Phase, Verbosity, configuration, find, reject, settings
from hypothesis import strategies as st
from hypothesis.errors import NoSuchExample, Unsatisfiable

from hqp_verify.errors import InputError, warn
from hqp_verify.model.aliases import Seed
from hqp_verify.model.arrays import Floats
from hqp_verify.model.labelled import plain
from hqp_verify.model.numbers import positive, whole, whole_seed
from hqp_verify.testing import extensions  # noqa: F401, as importing registers its invariants
from hqp_verify.testing.given_map import Excluded, GivenMap, MapFailed, invertible, is_singular
from hqp_verify.testing.invariants import REGISTRY
from hqp_verify.testing.outcomes import (
    CrashError,
    Example,
    InvariantError,
    Passed,
    WorstCase,
    as_lists,
    raised_at,
)
from hqp_verify.theory.fmap.evaluate import MAX_MAP_CATEGORIES, se_map

INVARIANTS = tuple(REGISTRY)
DEFAULT_TOLERANCE = 1e-6
# The tolerance of a sampled map, in standard deviations.
DEVIATIONS = 6
WORST_CASE_EXAMPLES = 80


def check_se_map(
    my_map: Callable[[Floats, Floats], Any],
    d: int | Iterable[int] = (2, 3),
    tolerance: float = DEFAULT_TOLERANCE,
    *,
    invariants: Iterable[str] = INVARIANTS,
    max_examples: int = 40,
    seed: Seed = 0,
    singular: bool = True,
) -> dict[str, Passed]:
    """Test your implementation of the map f on sampled cases.

    Raises InvariantError at the first invariant that breaks, or CrashError if your code raises.
    Passing is evidence, not proof.

    Parameters
    ----------
    my_map
        Called with pi and X. It returns the d × d matrix f(X).
    d
        The numbers of categories to try.
    tolerance
        The error allowed in each entry. It is measured if the map varies from call to call.
    invariants
        Among INVARIANTS.
    max_examples
        The cases for each invariant.
    seed
        The same seed gives the same result.
    singular
        If false, X is always invertible.

    Returns
    -------
    dict
        For each invariant, how much of its allowance was used.

    Examples
    --------
    >>> def my_map(pi, X):
    ...     return hqp.se_map(pi, X).value
    >>> list(hqp.testing.check_se_map(my_map, 2, invariants=["monotone"], max_examples=3))
    ['monotone']
    """
    sizes = [whole(size, "d", 2, MAX_MAP_CATEGORIES) for size in one_or_more(d, "d")]
    names = chosen(invariants, INVARIANTS, "invariants")
    if not callable(my_map):
        raise InputError("my_map must be a function of pi and X")
    count = whole(max_examples, "max_examples", 1, 10**6)
    seed = whole_seed(seed, 2**128, least=-(2**128))
    f = GivenMap(my_map, positive(tolerance, "tolerance") if tolerance else 0.0, singular)
    # Only the default gives way to a measurement: a 1e-6 that was asked for is another object.
    if tolerance is DEFAULT_TOLERANCE:
        f = replace(f, tolerance=_default_tolerance(f, sizes))
    # An invertible X has one component, so that invariant could not fail.
    names = [name for name in names if singular or name != "components"]
    if not names:
        raise InputError("the invariant 'components' needs singular X")
    passed = {}
    with _storage_elsewhere():
        for name in names:
            used = [share for size in sizes for share in _search(name, f, size, count, seed)]
            if not used:
                raise InputError(f"no example for {name!r} had an invertible X: raise max_examples")
            passed[name] = Passed(len(used), max(used))
    return passed


def one_or_more(given: object, name: str) -> list[Any]:
    several = isinstance(given, Iterable) and not isinstance(given, str)
    values = list(plain(given, name)) if several else [given]
    if not values:
        raise InputError(f"give at least one {name}")
    return values


def chosen(wanted: Iterable[str], known: tuple[str, ...], kind: str) -> list[str]:
    names = [wanted] if isinstance(wanted, str) else list(wanted)
    if not names or not set(names) <= set(known):
        raise InputError(f"give {kind} among: {', '.join(known)}")
    return names


def _default_tolerance(f: GivenMap, sizes: list[int]) -> float:
    scatter = max(map(f.scatter, sizes))
    if DEVIATIONS * scatter <= DEFAULT_TOLERANCE:
        return DEFAULT_TOLERANCE
    note = (
        f"the map varies from call to call, with a standard deviation of {scatter:.2g}, so the "
        f"tolerance is {DEVIATIONS * scatter:.2g}; more samples would show smaller faults"
    )
    warn(note)
    return DEVIATIONS * scatter


@contextmanager
def _storage_elsewhere() -> Iterator[None]:
    """Send Hypothesis's cache to a temporary folder, so that none is left in the user's."""
    storage: Any = configuration.storage_directory(intent_to_write=False)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        configuration.set_hypothesis_home_dir(folder)
        try:
            yield
        finally:
            configuration.set_hypothesis_home_dir(getattr(storage, "path", storage))


def _search(name: str, f: GivenMap, d: int, count: int, seed: int) -> list[float]:
    """Test one invariant, and return the share of its allowance that each example used."""
    invariant, used = REGISTRY[name], []

    def finding(example: Example) -> str | MapFailed | None:
        try:
            violation, allowed = invariant.measure(f, **example)
        except MapFailed as failure:
            return failure
        used.append(violation / allowed)
        if violation <= allowed:
            return None
        return f"it is off by {violation:.3g}, where {allowed:.3g} is allowed"

    findings: dict[str, str | MapFailed | None] = {}

    def is_broken(example: Example) -> bool:
        # Remembered, so that a map with its own randomness still shrinks to a stable example.
        key = _key(example)
        if key not in findings:
            findings[key] = finding(example)
        return findings[key] is not None

    if (example := _find(name, d, is_broken, count, seed)) is None:
        return used
    found = findings[_key(example)]
    if isinstance(found, MapFailed):
        raise _no_value(name, example, found, invariant.statement) from found.__cause__
    worst = _worst_case(name, example, f, count, seed)
    raise InvariantError(
        name, example, str(found), invariant.statement, worst, _advice(f, d, worst)
    )


def _no_value(name: str, example: Example, failure: MapFailed, statement: str) -> InvariantError:
    singular = "This X is singular, as in SE itself. singular=False gives invertible ones only."
    advice = [singular] if is_singular(failure.X) else []
    shown = name, example | {"pi": failure.pi, "X": failure.X}, str(failure), statement
    if failure.__cause__ is None:
        return InvariantError(*shown, advice="".join(advice))
    arrays = "pi and X were passed as NumPy arrays of float64: my_map(*error.arguments)."
    crash = CrashError(*shown, advice="\n".join([arrays, raised_at(failure.__cause__), *advice]))
    crash.arguments = failure.pi, failure.X
    return crash


def _find(
    name: str, d: int, condition: Callable[[Example], bool], count: int, seed: int
) -> Example | None:
    """The plainest of this invariant's examples that meets the condition."""
    invariant = REGISTRY[name]
    options = settings(
        max_examples=min(count, invariant.most_examples),
        database=None,
        deadline=None,
        derandomize=False,
        phases=(Phase.generate, Phase.shrink),
        suppress_health_check=list(HealthCheck),
        verbosity=Verbosity.quiet,
    )

    def admitted(example: Example) -> bool:
        try:
            return condition(example)
        except Excluded:
            reject()

    try:
        cases = st.fixed_dictionaries(invariant.examples(d))
        example = find(cases, admitted, settings=options, random=random.Random(seed))
    except (NoSuchExample, Unsatisfiable):
        return None
    return {key: example[key] for key in invariant.examples(d)}


def _worst_case(
    name: str, example: Example, f: GivenMap, count: int, seed: int
) -> WorstCase | None:
    """Look for the input on which the user's map is furthest from ours.

    Shrinking stops at the edge of the tolerance, where a real fault would pass for noise.
    """
    calls: list[WorstCase] = []

    def observe(pi: Floats, X: Floats, returned: Floats) -> None:
        with suppress(InputError):
            ours = np.asarray(se_map(pi, X).value, float)
            calls.append(WorstCase(float(np.abs(returned - ours).max()), pi, X, returned, ours))

    watched = replace(f, observe=observe)

    def attempt(pi: Floats, X: Floats) -> None:
        with suppress(MapFailed):
            watched(pi, X)

    with suppress(Excluded, MapFailed):
        REGISTRY[name].measure(watched, **example)
    tries = min(2 * count, WORST_CASE_EXAMPLES)
    for case in _spread(len(example["pi"]), f.singular, tries, seed):
        attempt(case["pi"].copy(), case["X"].copy())
    # A fault often grows with X, so follow the worst call to either side.
    for call in sorted(calls, key=lambda call: -call.error)[:2]:
        for power in range(-6, 7):
            attempt(call.pi, call.X * 2.0**power)
    return max(calls, key=lambda call: call.error, default=None)


@lru_cache(16)
def _spread(d: int, singular: bool, count: int, seed: int) -> list[Example]:
    """Draw inputs of every kind. They are cached, as drawing takes longer than most maps do."""
    cases = []

    def keep(case: Example) -> bool:
        if not singular:
            invertible(case["X"])
        cases.append(case)
        return False

    _find("agreement", d, keep, count, seed)
    return cases


def _advice(f: GivenMap, d: int, worst: WorstCase | None) -> str:
    error = worst.error if worst else np.inf
    if not (scatter := f.scatter(d)):
        if f.tolerance == DEFAULT_TOLERANCE and error < 0.05:
            return "If the map samples with a fixed seed, give a tolerance for its noise."
        return ""
    varies = f"The map varies from call to call, with a standard deviation of {scatter:.2g}"
    if error > DEVIATIONS * scatter:
        return f"{varies}. The worst case is {error / scatter:.0f} times that."
    return f"{varies}, which may be all that is wrong. Leave out the tolerance to have it measured."


def _key(example: Example) -> str:
    return str([as_lists(example[name]) for name in sorted(example)])
