"""When no labelling fits every count: the labelling that fits the most pools, and the suspects."""

import math
from dataclasses import dataclass, replace

import numpy as np

from hqp_verify.lab.recovery import integer_program
from hqp_verify.lab.recovery.answers import Answer, log_prior
from hqp_verify.lab.recovery.budget import Budget
from hqp_verify.lab.recovery.dense import amp_estimate
from hqp_verify.lab.recovery.estimates import UNSURE, estimate, hedged, suits_bp
from hqp_verify.lab.recovery.inference import infer
from hqp_verify.lab.recovery.parts import Part, Study
from hqp_verify.model.arrays import Booleans, Floats, Integers
from hqp_verify.model.design import Design

# The likelihood that BP gives to a wrong count, while it looks for one.
MISCOUNT = 1e-3
MOST_EXPLANATIONS = 60


@dataclass(frozen=True, eq=False)
class Compromise:
    """The best answer for results that contradict each other.

    `suspects` are the pools missed by some labelling that fits as many as the answer's.
    """

    answer: Answer
    suspects: Booleans
    proved_best: bool


def are_few(misfits: int, pools: int) -> bool:
    """Whether so few pools fail to fit that errors in them are the likely cause."""
    return misfits <= max(min(3, pools // 3), 1, pools // 20)


def yes_no_suspects(design: Design, h: Integers) -> Booleans | None:
    """If the counts are 0s and 1s that fit as yes/no results, the items that may be positive."""
    if h.shape[1] == 2:
        for column in h.T[::-1]:
            if column.max() == 1:
                suspects = ~design.union(column == 0)
                if design.count(suspects)[column == 1].all():
                    return suspects
    return None


def tolerant_estimate(study: Study) -> Answer:
    """Message passing that takes no result on trust, and so proves nothing."""
    if suits_bp(study):
        return hedged(estimate(study.unpacked(), miscount=MISCOUNT), UNSURE)
    return hedged(amp_estimate(study)[0], UNSURE)


def compromise(study: Study, budget: Budget) -> Compromise:
    """Find labels that fit the most pools, for results that are proved to contradict each other."""
    guess = tolerant_estimate(study)
    labellings, proved = [guess.labels], study.misfits(guess.labels).sum() == 1
    is_small = study.sizes.sum() * len(study.pi) <= integer_program.MAX_ENTRIES
    if budget.seconds and is_small and integer_program.is_available(budget):
        with budget.portion(0.7):
            labellings, proved = _explanations(study.unpacked(), guess.labels, budget)
        if not np.array_equal(labellings[0], guess.labels):
            guess = replace(guess, labels=labellings[0], method="milp")
    misfits = [study.misfits(labels) for labels in labellings]
    if not (proved or are_few(misfits[0].sum(), len(study.h))) or misfits[0].all():
        return Compromise(guess, misfits[0], bool(proved))
    answers = []
    for k, (labels, missed) in enumerate(zip(labellings, misfits, strict=True)):
        with budget.portion(1 / (len(labellings) - k)):
            answer = infer(study.only(~missed), budget)
        answers.append(answer if answer.fits else replace(answer, labels=labels))
    blend = hedged(_blend(answers, guess, study.prior), UNSURE)
    return Compromise(blend, np.any(misfits, axis=0), bool(proved))


def _explanations(part: Part, start: Integers, budget: Budget) -> tuple[list[Integers], bool]:
    """Labellings that miss equally few pools, each a new one, and whether none misses fewer."""
    solver, proved = integer_program.MostPools(part, start, budget), True
    if part.misfits(start).sum() > 1:
        best, proved = solver.best(0.7)
        if best is not None and part.misfits(best).sum() < part.misfits(start).sum():
            start = best
    labellings, known = [start], part.misfits(start)
    fewest = int(known.sum())
    while proved and len(labellings) < MOST_EXPLANATIONS and not known.all():
        if (other := solver.another(fewest, known, 0.5)) is None:
            break
        labellings.append(other)
        known = known | part.misfits(other)
    return labellings, proved


def _blend(answers: list[Answer], guess: Answer, prior: Floats) -> Answer:
    """The explanations, each weighted by roughly how likely its solutions are beforehand."""
    scores, items = log_prior(prior), np.arange(len(prior))
    logs = np.array([scores[items, a.labels].sum() + math.log(a.solutions or 1) for a in answers])
    weights = np.exp(logs - logs.max())
    probabilities = np.average([a.probabilities for a in answers], axis=0, weights=weights)
    return replace(guess, labels=answers[weights.argmax()].labels, probabilities=probabilities)
