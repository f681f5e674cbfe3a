"""`prove`: look for a counterexample, then split the range, and write down what follows."""

import itertools
import time
from dataclasses import replace
from functools import reduce

from hqp_verify.checking.statements import certificates
from hqp_verify.checking.statements.boxes import Place, as_box, as_float, merged, overlaps, shorter
from hqp_verify.checking.statements.knots import Store, enclosed
from hqp_verify.checking.statements.reading import Task, read_task
from hqp_verify.checking.statements.results import Bounded, Verdict, as_ranges, as_values
from hqp_verify.checking.statements.scouting import Sample, Scout
from hqp_verify.checking.statements.splitting import Refutation, Splitter
from hqp_verify.errors import AccuracyError, InputError
from hqp_verify.model.aliases import Number
from hqp_verify.model.numbers import positive
from hqp_verify.trusted.enclosing import Margin
from hqp_verify.trusted.intervals import Span, Undefined
from hqp_verify.trusted.known import Known

TIME_LIMIT = 60
# Of the time, the share that the search for a counterexample may take if a proof can follow.
_SCOUTING = 0.2
# So many places at which estimates leave a doubt are tried in ball arithmetic.
_MOST_SUSPECTS = 10


def prove(
    statement: object, /, *, given: object = None, time_limit: Number = TIME_LIMIT, **ranges: object
) -> Verdict:
    """Prove or refute an inequality for every value of up to three variables.

    Parameters
    ----------
    statement
        A comparison, or a chain of them, as text in Python's notation or as a SymPy relation. It
        may use our quantities as functions, and `diff`. Nothing in it is executed.
    given
        A comparison, or a list of them. The statement is only about the points that meet them.
    time_limit
        About the seconds that the search may take.
    ranges
        For each variable, its two ends, or a `range` of whole numbers. As text, "0:1 - p" has an
        end that names an earlier variable, and "2..inf" is every whole number from 2 on.

    Returns
    -------
    Verdict
        Its `verdict` is "proved", "refuted" or "undecided".

    Examples
    --------
    >>> hqp.prove("kappa_binary(p)/entropy(p) > 0.69", p="0:1/2", given="p > 0").verdict
    'proved'
    >>> hqp.prove("kappa_sym(d) > 1/3", d=range(2, 6)).counterexample
    {'d': 5}
    """
    return decide(read_task(statement, ranges, compares=True, given=given), time_limit)


def decide(task: Task, time_limit: object) -> Verdict:
    """Give the verdict on a statement that is already read."""
    start, seconds = time.monotonic(), positive(time_limit, "the time limit")
    scout, store = Scout(task, start + seconds), Store()
    splitter, obstacle = Splitter(task, store, start + seconds), ""
    if scout.is_covered:
        scout.deadline = start if splitter.is_plainly_true() else start + _SCOUTING * seconds
    samples = scout.least(_relative_margin)
    # A failure by value says more than a point with no value, so those come last.
    doubtful = [each for each in samples[1:] if not _holds(task, each)][:_MOST_SUSPECTS]
    suspects = [each.place for each in (*samples[:1], *doubtful)]
    suspects += [place for place, _ in scout.undefined[:1]]
    if scout.is_covered:
        try:
            if refutation := splitter.first_refutation(suspects) or splitter.run():
                return _refuted(splitter, scout, refutation, store)
        except (AccuracyError, InputError) as failure:
            obstacle = str(failure)
    else:
        gaps = "".join(f" ({gap})" for gap in scout.gaps())
        obstacle = f"it has a quantity that we only estimate, and so cannot prove{gaps}"
    found = _concluded(splitter, store, samples, obstacle)
    for place in [] if found else suspects:
        if (refuted := _refuted_by_estimates(scout, place)) is not None:
            return refuted
    return found


def _relative_margin(sample: Sample) -> float:
    """The least margin beside the size of its sides, so that a failure shows at any scale."""
    sizes = (abs(a.high) + abs(b.high) for a, b in itertools.pairwise(sample.sides))
    margins = ((x.low + x.high) / 2 for x in sample.margins)
    # Sides that are both 0 would draw the search away from everything else.
    return min(
        as_float(x / scale) if scale else 1.0 for x, scale in zip(margins, sizes, strict=True)
    )


def _holds(task: Task, sample: Sample) -> bool:
    return all(map(Margin.holds, task.formula.margins, sample.margins))


def _refuted(splitter: Splitter, scout: Scout, refutation: Refutation, store: Store) -> Verdict:
    """Certify a counterexample, in the shortest decimals that still are one."""
    task = splitter.task
    shorter_ones = (splitter.first_refutation([p]) for p in shorter(refutation.place, task.box))
    alike = (
        each for each in shorter_ones if each and bool(each.failure) == bool(refutation.failure)
    )
    # If the time runs out meanwhile, the counterexample stands as it was found.
    place, knots, digits, failure = next(alike, refutation)
    sides = enclosed(task.formula.sides, as_box(place), store, digits).spans
    certificate = certificates.of_counterexample(task, place, knots, store)
    return replace(_failing(scout, place, sides, failure), certificate=certificate)


def _refuted_by_estimates(scout: Scout, place: Place) -> Verdict | None:
    """The verdict if estimates fail here by more than their errors, or have no value."""
    task = scout.task

    def verdict_at(tried: Place) -> Verdict | None:
        sample = scout.at(tried)
        if sample and any(map(Margin.fails, task.formula.margins, sample.margins)):
            return _failing(scout, tried, sample.sides, None)
        failures = (failure for where, failure in scout.undefined if where == tried)
        return next((_failing(scout, tried, [], failure) for failure in failures), None)

    if verdict_at(place) is None:
        return None
    tries = map(verdict_at, shorter(place, task.box))
    return next(found for found in tries if found is not None)


def _failing(scout: Scout, place: Place, sides: list[Span], failure: Undefined | None) -> Verdict:
    """A refutation, whose sides have the digits that it takes to see them differ."""
    values = as_values(place, scout.task.box)
    shown = [Bounded.of(side, values, _digits_to_tell_apart(sides)) for side in sides]
    return Verdict(
        scout.task,
        "refuted",
        values,
        tuple(shown),
        reason=str(failure or ""),
        exclude=scout.exclusion(place) if failure else "",
    )


def _digits_to_tell_apart(sides: list[Span]) -> int:
    apart = [(a, b) for a, b in itertools.pairwise(sides) if a.high < b.low or b.high < a.low]
    for digits in range(6, 70):
        shown = [[Bounded.of(side, {}, digits) for side in pair] for pair in apart]
        if all(a.upper < b.lower or b.upper < a.lower for a, b in shown):
            break
    return digits


def _concluded(splitter: Splitter, store: Store, samples: list[Sample], obstacle: str) -> Verdict:
    """The verdict when no counterexample was found."""
    task, boxes = splitter.task, [root.boxes() for root in splitter.roots]
    proved = [[node.goal for node in each if node.step] for each in boxes]
    left = [node.goal.box for each in boxes for node in each if not node.step]
    margins = [*splitter.seen, *((each.place, x) for each in samples for x in each.margins)]
    if not (left or margins) and all(goal.has_no_point(Known([])) for goal in proved[0]):
        raise InputError("no point of the ranges meets every condition")
    least = min(margins, key=lambda entry: entry[1].high, default=None)
    everywhere = reduce(overlaps, (merged(goal.box for goal in each) for each in proved))
    if left and not obstacle:
        obstacle = splitter.obstacle()
    found = Verdict(
        task,
        "undecided",
        reason=obstacle if left else "",
        proved=tuple(map(as_ranges, everywhere)),
        left=tuple(map(as_ranges, merged(left))),
        margin=least and Bounded.of(least[1], as_values(least[0], task.box), 3),
        boxes=sum(map(len, proved)),
    )
    if left:
        return found
    try:
        certificate = certificates.of_proof(task, splitter.roots, store)
    except InputError as refusal:
        return replace(found, reason=f"its proof is too large to check: {refusal}")
    return replace(found, verdict="proved", certificate=certificate)
