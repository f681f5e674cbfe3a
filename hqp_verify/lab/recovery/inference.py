"""From a design to an answer: force, split, count where that is feasible, and else estimate."""

import math
from dataclasses import replace

import numpy as np

from hqp_verify.lab.recovery import integer_program
from hqp_verify.lab.recovery.answers import Answer, indicators, joined
from hqp_verify.lab.recovery.budget import Budget
from hqp_verify.lab.recovery.counting import Counter
from hqp_verify.lab.recovery.dense import amp_estimate
from hqp_verify.lab.recovery.detection import detected
from hqp_verify.lab.recovery.equations import equations
from hqp_verify.lab.recovery.estimates import (
    SURE,
    UNSURE,
    estimate,
    fit_is_telling,
    hedged,
    is_sparse,
    log_solutions,
)
from hqp_verify.lab.recovery.parts import Contradiction, Part, Study, force, split
from hqp_verify.lab.recovery.structure import twin_groups
from hqp_verify.lab.recovery.weighing import narrowed
from hqp_verify.model.arrays import Booleans, Integers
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


def infer(study: Study, budget: Budget) -> Answer:
    """Decode exact results, or raise Contradiction. An item in no pool gets its prior."""
    design, known = study.design, detected(study)
    is_solved = (known != study.allowed).any() and (known.sum(axis=1) == 1).all()
    if is_solved and not study.misfits(known.argmax(axis=1)).any():
        return replace(joined(known, []), method="detecting")
    study, lone = replace(study, allowed=known), np.flatnonzero(~design.pooled)
    if not len(lone):
        return _infer_pooled(study, budget)
    choices, prior = known[lone], study.prior[lone]
    options, times = np.unique(choices.sum(axis=1), return_counts=True)
    count = math.prod(k**t for k, t in zip(options.tolist(), times.tolist(), strict=True))
    guesses = Answer(prior.argmax(axis=1), prior, choices, choices, count, "exact")
    # Held at one label, they are out of the way of the others.
    held = known.copy()
    held[lone] = indicators(guesses.labels, len(study.pi))
    pooled = _infer_pooled(replace(study, allowed=held), budget)
    return joined(known, [(np.arange(design.n), pooled), (lone, guesses)])


def _infer_pooled(study: Study, budget: Budget) -> Answer:
    design, has_zeros = study.design, study.zeros[:, study.allowed.any(axis=0)].any()
    if has_zeros:
        study = study.without_zeros()
    unsettled = study.allowed.sum(axis=1) > 1
    memberships = (design.count(unsettled) if has_zeros else design.sizes).sum()
    small = design.n <= SMALL_DENSE_ITEMS or memberships <= integer_program.MAX_ENTRIES
    gains = has_zeros or small or is_sparse(memberships, design.n)
    if memberships > MAX_MEMBERSHIPS or not gains:
        return _infer_packed(study, budget)
    return _infer_unsettled(study, budget)


def _infer_unsettled(study: Study, budget: Budget) -> Answer:
    rest = study.remainder()
    return joined(study.allowed, [(rest.items, _infer_parts(rest, budget))])


def _infer_parts(whole: Part, budget: Budget) -> Answer:
    """Decode each independent part. All get a glance before the hard ones share the time left."""
    whole = force(replace(whole, items=np.arange(len(whole.items))))
    pieces, hard = [], []
    for part in sorted(split(whole), key=lambda part: len(part.items)):
        if (answer := _glance(part, budget)) is None:
            hard.append(part)
        else:
            pieces.append((part.items, answer))
    for k, part in enumerate(track(hard, "Searching", len(hard)) if hard else ()):
        with budget.portion(1 / (len(hard) - k)):
            pieces.append((part.items, _infer_hard(part, budget)))
    return joined(whole.allowed, pieces)


def _entries(part: Part) -> int:
    """Count roughly the coefficients in a part's equations."""
    steps = part.vectors.sum(axis=1)
    return len(part.members) * int(steps.sum() - steps.min())


def _glance(part: Part, budget: Budget) -> Answer | None:
    if not budget.seconds or not is_sparse(len(part.members), len(part.items)):
        return None
    counter = Counter(equations(part), budget)
    return counter.answer(part.prior) if counter.advance(GLANCE) else None


def _infer_hard(part: Part, budget: Budget) -> Answer:
    """Decode a part that a glance did not settle: estimate, repair, narrow, and then search."""
    guess = estimate(part)
    if budget.seconds and (freed := _doubtful(guess)) is not None:
        guess = _repaired(guess, freed, part.packed, budget)
    if budget.seconds and guess.fits:
        fewer = narrowed(part, equations(part), guess.labels)
        if 2 * (fewer.allowed.sum(axis=1) > 1).sum() < len(part.items):
            return _infer_parts(fewer, budget)
    crowd = log_solutions(part)
    found = _search(part, guess.labels if guess.fits else None, crowd, budget)
    if found is not None and found.solutions is not None:
        return found
    if guess.fits and fit_is_telling(part, crowd):
        return guess if found is None else _with_alternatives(guess, found)
    if guess.fits:
        guess = replace(guess, probabilities=estimate(part, early=True).probabilities)
    if found is not None and not guess.fits:
        guess = replace(guess, labels=found.labels, method=_with_solver(guess))
    return hedged(guess if found is None else replace(guess, seen=guess.seen | found.seen), UNSURE)


def _with_alternatives(guess: Answer, found: Answer) -> Answer:
    """An item that the search saw with a new label is shared evenly among those seen."""
    seen = guess.seen | found.seen
    news = (seen != guess.seen).any(axis=1, keepdims=True)
    shares = np.where(news, seen / seen.sum(axis=1, keepdims=True), guess.probabilities)
    return replace(guess, probabilities=shares, seen=seen)


def _search(part: Part, known: Integers | None, crowd: float, budget: Budget) -> Answer | None:
    """Search for the exact answer, or else return the solutions that were met, uncounted."""
    if not budget.seconds or _entries(part) > integer_program.MAX_ENTRIES:
        return None
    system = equations(part)
    counter, listed = Counter(system, budget), None
    with budget.portion(0.5):
        if counter.advance(FAIR_TRY):
            return counter.answer(part.prior)
    known = counter.example if known is None else known
    if (crowd < LISTABLE or known is None) and integer_program.is_available(budget):
        most = None if crowd < LISTABLE else 1
        # A dense part gives plain search too little to go on.
        share = 0.7 if is_sparse(len(part.members), len(part.items)) else 1
        listing = integer_program.list_solutions(system, known, budget, share, most)
        if listing.complete:
            return listing.answer(part.prior)
        if len(listing.values):
            listed = replace(listing.answer(part.prior), solutions=None)
    if counter.advance(np.inf if crowd < HOPELESS else LONG_TRY):
        return counter.answer(part.prior)
    if listed is not None or (example := counter.example) is None:
        return listed
    seen = indicators(example, len(part.pi))
    return Answer(example, seen.astype(float), part.allowed, seen, None, "exact")


def _infer_packed(study: Study, budget: Budget) -> Answer:
    """Decode a large dense design by AMP, which does not find a fit there by chance."""
    guess = amp_estimate(study)[0]
    if budget.seconds and (freed := _doubtful(guess)) is not None:
        # AMP cannot tell identical items apart, and may be sure of both.
        groups = twin_groups(study.design)
        freed |= np.bincount(groups)[groups] > 1
        guess = _repaired(guess, freed, study, budget)
    return guess if guess.fits else hedged(guess, UNSURE)


def _doubtful(guess: Answer) -> Booleans | None:
    """The items that a repair should free, or None if it is needless or hopeless."""
    best = guess.probabilities.max(axis=1)
    freed: Booleans = best < SURE
    if (guess.fits and not freed.any()) or freed.sum() > min(MOST_FREED, len(best) / 4):
        return None
    freed[np.argsort(best)[: min(FREED, len(best) // 4)]] = True
    return freed


def _repaired(guess: Answer, freed: Booleans, study: Study, budget: Budget) -> Answer:
    """Solve for the freed items, with the others held at the guess. Nothing is proved by this."""
    pinned = np.where(freed[:, None], guess.allowed, indicators(guess.labels, len(study.pi)))
    try:
        with budget.portion(0.25):
            solved = _infer_unsettled(replace(study, allowed=pinned), budget)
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
