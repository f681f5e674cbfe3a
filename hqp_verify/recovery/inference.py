"""From a design to an answer: force, split, count where that is feasible, and else estimate."""

from dataclasses import replace

import numpy as np

from hqp_verify.model.arrays import Booleans, Floats, Integers
from hqp_verify.model.design import Design
from hqp_verify.recovery import integer_program
from hqp_verify.recovery.answers import Answer, indicators, joined
from hqp_verify.recovery.budget import Budget
from hqp_verify.recovery.counting import Counter
from hqp_verify.recovery.detection import detected
from hqp_verify.recovery.equations import equations
from hqp_verify.recovery.estimates import (
    SURE,
    UNSURE,
    amp_estimate,
    estimate,
    fit_is_telling,
    hedged,
    is_sparse,
    log_solutions,
)
from hqp_verify.recovery.parts import Contradiction, Part, force, force_packed, remainder, split
from hqp_verify.recovery.structure import twin_groups
from hqp_verify.recovery.weighing import narrowed
from hqp_verify.runtime.progress import track

# A design is unpacked for the steps below if it has no more memberships than this. One that is
# dense and has no count of 0 gains little from them, and must also be small.
MAX_MEMBERSHIPS = 20_000_000
SMALL_DENSE_ITEMS = 1000
# The search's work: at first sight, before the integer solver, and on a hopeless part.
GLANCE, FAIR_TRY, LONG_TRY = 3e6, 2e7, 2e8
# On the scale of `log_solutions`: few enough to list, and too many to count.
LISTABLE, HOPELESS = 5, 40
# A repair frees at least this many of the least certain items, and gives up past the second.
FREED, MOST_FREED = 60, 400


def infer(design: Design, h: Integers, allowed: Booleans, pi: Floats, budget: Budget) -> Answer:
    """Raises Contradiction if no labelling fits. An item in no pool gets the prior."""
    known = detected(design, h, allowed)
    if (known != allowed).any() and (known.sum(axis=1) == 1).all() and _fits(design, h, known):
        return replace(joined(known, []), method="detecting")
    allowed, lone = known, np.flatnonzero(~design.pooled)
    if not len(lone):
        return _infer_pooled(design, h, allowed, pi, budget)
    choices, prior = allowed[lone], np.tile(pi, (len(lone), 1))
    count = int(choices[0].sum()) ** len(lone)
    guesses = Answer(prior.argmax(axis=1), prior, choices, choices, count, "exact")
    # Held at one label, they are out of the way of the others.
    held = np.where(design.pooled[:, None], allowed, indicators(guesses.labels[0], len(pi)))
    pooled = _infer_pooled(design, h, held, pi, budget)
    return joined(allowed, [(np.arange(design.n), pooled), (lone, guesses)])


def _fits(design: Design, h: Integers, settled: Booleans) -> bool:
    return not design.misfits(h, settled.argmax(axis=1)).any()


def _infer_pooled(
    design: Design, h: Integers, allowed: Booleans, pi: Floats, budget: Budget
) -> Answer:
    has_zeros = not h[:, allowed.any(axis=0)].all()
    if has_zeros:
        allowed = force_packed(design, h, allowed)
    unsettled = allowed.sum(axis=1) > 1
    memberships = (design.count(unsettled) if has_zeros else design.sizes).sum()
    small = design.n <= SMALL_DENSE_ITEMS or memberships <= integer_program.MAX_ENTRIES
    if memberships > MAX_MEMBERSHIPS or not (
        has_zeros or small or is_sparse(memberships, design.n)
    ):
        return _infer_packed(design, h, allowed, pi, budget)
    return _infer_unsettled(design, h, allowed, pi, budget)


def _infer_unsettled(
    design: Design, h: Integers, allowed: Booleans, pi: Floats, budget: Budget
) -> Answer:
    rest = remainder(design, h, allowed)
    return joined(allowed, [(rest.items, _infer_parts(rest, pi, budget))])


def _infer_parts(whole: Part, pi: Floats, budget: Budget) -> Answer:
    """Every part gets a glance before the hard ones share what time is left."""
    whole = force(replace(whole, items=np.arange(len(whole.items))))
    pieces, hard = [], []
    for part in sorted(split(whole), key=lambda part: len(part.items)):
        if (answer := _glance(part, pi, budget)) is None:
            hard.append(part)
        else:
            pieces.append((part.items, answer))
    for k, part in enumerate(track(hard, "Searching", len(hard)) if hard else ()):
        with budget.portion(1 / (len(hard) - k)):
            pieces.append((part.items, _infer_hard(part, pi, budget)))
    return joined(whole.allowed, pieces)


def _glance(part: Part, pi: Floats, budget: Budget) -> Answer | None:
    if not budget.seconds or not is_sparse(len(part.members), len(part.items)):
        return None
    counter = Counter(equations(part), budget)
    return counter.answer(pi) if counter.advance(GLANCE) else None


def _infer_hard(part: Part, pi: Floats, budget: Budget) -> Answer:
    guess = estimate(part, pi)
    if budget.seconds and (freed := _doubtful(guess)) is not None:
        guess = _repaired(guess, freed, part.design, part.h, pi, budget)
    if budget.seconds and guess.fits:
        fewer = narrowed(part, equations(part), guess.labels)
        if 2 * (fewer.allowed.sum(axis=1) > 1).sum() < len(part.items):
            return _infer_parts(fewer, pi, budget)
    crowd = log_solutions(part)
    found = _search(part, guess.labels if guess.fits else None, crowd, pi, budget)
    if found is not None and found.solutions is not None:
        return found
    if guess.fits and fit_is_telling(part, crowd):
        return guess if found is None else _with_alternatives(guess, found)
    if guess.fits:
        guess = replace(guess, probabilities=estimate(part, pi, early=True).probabilities)
    if found is not None and not guess.fits:
        guess = replace(guess, labels=found.labels, method=_with_solver(guess))
    return hedged(guess if found is None else replace(guess, seen=guess.seen | found.seen), UNSURE)


def _with_alternatives(guess: Answer, found: Answer) -> Answer:
    """An item that the search saw with a new label is shared evenly among those seen."""
    seen = guess.seen | found.seen
    news = (seen != guess.seen).any(axis=1, keepdims=True)
    shares = np.where(news, seen / seen.sum(axis=1, keepdims=True), guess.probabilities)
    return replace(guess, probabilities=shares, seen=seen)


def _search(
    part: Part, known: Integers | None, crowd: float, pi: Floats, budget: Budget
) -> Answer | None:
    """The exact answer, or else the solutions met on the way, with no number for them."""
    if not budget.seconds or len(part.members) * (len(pi) - 1) > integer_program.MAX_ENTRIES:
        return None
    system = equations(part)
    counter, listed = Counter(system, budget), None
    with budget.portion(0.5):
        if counter.advance(FAIR_TRY):
            return counter.answer(pi)
    known = counter.example if known is None else known
    if (crowd < LISTABLE or known is None) and integer_program.is_available(budget):
        most = None if crowd < LISTABLE else 1
        # A dense part gives plain search too little to go on.
        share = 0.7 if is_sparse(len(part.members), len(part.items)) else 1
        listing = integer_program.list_solutions(system, known, budget, share, most)
        if listing.complete:
            return listing.answer(pi)
        listed = replace(listing.answer(pi), solutions=None) if len(listing.values) else None
    if counter.advance(np.inf if crowd < HOPELESS else LONG_TRY):
        return counter.answer(pi)
    if listed is not None or (example := counter.example) is None:
        return listed
    seen = indicators(example, len(pi))
    return Answer(example, seen.astype(float), part.allowed, seen, None, "exact")


def _infer_packed(
    design: Design, h: Integers, allowed: Booleans, pi: Floats, budget: Budget
) -> Answer:
    """A large dense design. AMP does not find a fit there by chance."""
    guess = amp_estimate(design, h, allowed, pi)
    if budget.seconds and (freed := _doubtful(guess)) is not None:
        # AMP cannot tell identical items apart, and may be sure of both.
        groups = twin_groups(design)
        freed |= np.bincount(groups)[groups] > 1
        guess = _repaired(guess, freed, design, h, pi, budget)
    return guess if guess.fits else hedged(guess, UNSURE)


def _doubtful(guess: Answer) -> Booleans | None:
    """The items that a repair should free, or None if it is needless or hopeless."""
    best = guess.probabilities.max(axis=1)
    freed: Booleans = best < SURE
    if (guess.fits and not freed.any()) or freed.sum() > min(MOST_FREED, len(best) / 4):
        return None
    freed[np.argsort(best)[: min(FREED, len(best) // 4)]] = True
    return freed


def _repaired(
    guess: Answer, freed: Booleans, design: Design, h: Integers, pi: Floats, budget: Budget
) -> Answer:
    """Solve for the freed items, with the others held at the guess. Nothing is proved by this."""
    pinned = np.where(freed[:, None], guess.allowed, indicators(guess.labels, len(pi)))
    try:
        with budget.portion(0.25):
            solved = _infer_unsettled(design, h, pinned, pi, budget)
    except Contradiction:
        return guess
    if not solved.fits:
        return guess
    return replace(
        guess,
        labels=solved.labels,
        probabilities=np.where(freed[:, None], solved.probabilities, guess.probabilities),
        seen=guess.seen | solved.seen,
        method=guess.method if guess.fits else _with_solver(guess),
    )


def _with_solver(guess: Answer) -> str:
    return guess.method.removesuffix("+milp") + "+milp"
