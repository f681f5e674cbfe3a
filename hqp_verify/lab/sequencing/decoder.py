"""Decoding reads: the dosages at one site, given how its reads arise."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hqp_verify.decoding.algorithms.exact_bp import IMPOSSIBLE, States, beliefs, sum_states
from hqp_verify.lab.recovery.answers import Answer, unproved
from hqp_verify.lab.recovery.estimates import (
    DAMPING,
    EARLY_SWEEPS,
    MAX_SWEEP_WORK,
    SUREST_ESTIMATE,
    UNSURE,
    hedged,
    is_sparse,
    settled,
)
from hqp_verify.lab.recovery.noisy import infer_noisy
from hqp_verify.lab.recovery.repeats import repeats_in
from hqp_verify.lab.recovery.studies import study_of
from hqp_verify.lab.sequencing import rates
from hqp_verify.lab.sequencing.backgrounds import Background, batches_by_depth, batches_in
from hqp_verify.lab.sequencing.doubts import tested
from hqp_verify.lab.sequencing.model import SPOILT, Reads, Sequencing, SitePools, chance_at_any_rate
from hqp_verify.lab.sequencing.rates import Evidence
from hqp_verify.model.arrays import Booleans, Floats, Integers
from hqp_verify.model.design import Design
from hqp_verify.model.measurements.residuals import Fit
from hqp_verify.model.measurements.sums import Sums

_SWEEPS, _TOLERANCE = 60, 1e-3
# Loops in a design let evidence count twice. In simulations odds were right up to about these,
# and beyond them grew only as the square root of what BP said.
_TRUSTED_ODDS = 10
# Where the estimates start, their rounds, and how many sites of each of two kinds they rest on.
_FIRST_SPREAD, _FIRST_MISREAD, _ROUNDS, _SAMPLE = 0.25, 0.003, 3, 30


@dataclass(frozen=True, eq=False)
class Call:
    """The answer at one site, with the prior and the median background, and the labels' test.

    If the site is in doubt as a whole, `doubt` says why: "few_reads", "too_common" or "misfit".
    `score` gives the log-likelihood of its carriers under other settings of the model.
    """

    answer: Answer
    pi: Floats
    misread: float
    fit: Fit
    doubt: str | None
    is_unread: Booleans
    score: Callable[..., float]


class Caller:
    """Decodes any number of sites on one design. `dosages` are those of the categories."""

    def __init__(
        self, design: Design, sums: Sums, pi: Floats | None, item_pi: Floats | None
    ) -> None:
        self._sums, self.dosages, self.pi, self.item_pi = sums, sums.steps, pi, item_pi
        self.ploidy, self._repeats = int(sums.steps.max()), repeats_in(design)
        self._design = design.only(self._repeats.first)
        self._sizes = sizes = self._design.sizes
        work = sizes @ (self.ploidy * sizes + 1) * len(self.dosages)
        self._by_bp = is_sparse(sizes.sum(), design.n) and work <= MAX_SWEEP_WORK
        # An item's amount does not show when it is sequenced alone, so that goes into its prior.
        everyone, self._mixed = np.ones(design.n, bool), sizes > 1
        self._alone = [
            self._design.rows(a, a + 1).argmax() for a in np.flatnonzero(sizes == 1).tolist()
        ]
        self._mixed_size = float(np.median(sizes[self._mixed])) if self._mixed.any() else 1.0
        if self._by_bp:
            self._pools, self._members = self._design.entries(everyone)

    def sequencing(
        self, sites: list[Reads], spread: float | None, misread: float | None
    ) -> Sequencing:
        """Estimate what is not given from these sites, by turns with their dosages."""
        # In large pools, a larger background could hide carriers from the start.
        guess = min(_FIRST_MISREAD, 1 / (4 * self._mixed_size * self.ploidy))
        depths = sum(
            (self._merged(reads).total / len(sites) for reads in sites), np.zeros(len(self._sizes))
        )
        model = Sequencing(
            self._sums.table,
            _FIRST_SPREAD if spread is None else spread,
            guess if misread is None else misread,
            batches=batches_by_depth(depths, self._sizes, self._design.n)
            if misread is None
            else None,
        )
        if len(sites) > 1:
            model, sites = self._survey(sites, model)
        for _ in range(_ROUNDS if None in (spread, misread) else 0):
            told = [each for reads in sites if (each := self._evidence(reads, model))]
            # The spread comes first, or in large pools the scatter of the misreads takes its place.
            if told and spread is None:
                model = replace(model, spread=rates.estimated_spread(told))
            if told and misread is None:
                model = replace(model, misread=rates.usual_misread(told, model.spread, guess))
        calls = (self.call(reads, model) for reads in sites)
        scores = [call.score for call in calls if not call.doubt]
        return rates.fitted_to_carriers(model, scores) if scores else model

    def _survey(self, sites: list[Reads], model: Sequencing) -> tuple[Sequencing, list[Reads]]:
        """Decode the sites once, to find the batches and a sample for the other estimates.

        Sites from all over show the misreads, and those with clear carriers show the amounts.
        """
        whole, unexplained, clarity = [], [], []
        for reads in sites:
            call, seen = self.call(reads, model), self._merged(reads)
            # The pools of an item with many variants rise together too, but are no batch.
            is_empty = self._totals(call.answer.probabilities @ self.dosages) < 0.5
            left = Reads(seen.alt * is_empty, seen.total * is_empty)
            if np.count_nonzero(left.total) > 1:
                whole.append(SitePools(seen, self._sizes, model))
                unexplained.append(SitePools(left, self._sizes, model))
            chances = call.answer.probabilities.max(axis=1)
            is_clear = (chances > 0.9) & (call.answer.labels != call.pi.argmax())
            clarity.append(-np.inf if call.doubt else is_clear.sum() - (1 - chances).sum())
        if unexplained and model.batches is not None:
            model = replace(model, batches=batches_in(whole, unexplained, model.batches))
        all_over = range(0, len(sites), max(1, len(sites) // _SAMPLE))
        return model, [sites[k] for k in np.union1d(all_over, np.argsort(clarity)[-_SAMPLE:])]

    def call(self, reads: Reads, sequencing: Sequencing, doubt: str | None = None) -> Call:
        """Decode one site. The caller may have a `doubt` of its own about the reads."""
        pools, pi, prior = self._site(reads, sequencing)
        model, is_unread = pools.model, ~self._design.union(pools.reads.total > 0)
        mean = float(pi @ model.steps)
        values, laws = model.contributions(mean, self._mixed_size)
        added = prior @ laws + IMPOSSIBLE
        posterior = self._posterior(pools, added, values)[0]
        if self._sizes.sum() >= len(self._sizes) + self._design.n:
            posterior = _less_sure(posterior)
        likelihoods = posterior / added
        answer = unproved(prior * (likelihoods @ laws.T), prior > 0, "bp" if self._by_bp else "amp")

        def score(**settings: float) -> float:
            other = pools.under(**settings)
            ratios = self._proportions(other) / np.maximum(pi, IMPOSSIBLE)
            # The reads have settled the share of carriers already, so that is kept.
            carrying = model.steps > 0
            ratios = np.where(carrying, ratios / np.average(ratios, weights=pi * carrying), 1)
            other_laws = other.model.contributions(mean, self._mixed_size, values)[1]
            return float(np.log(((prior * ratios) @ other_laws * likelihoods).sum(axis=1)).sum())

        totals = self._totals(values[posterior.argmax(axis=1)]) / model.parts
        totals[self._sizes == 1] = model.steps[answer.labels[self._alone]]
        fit, doubt_of_fit = tested(pools, totals, prior, pi)
        fit = replace(fit, outliers=fit.outliers[self._repeats.pool])
        doubt = doubt or doubt_of_fit
        most: Any = np.where(is_unread | bool(doubt), UNSURE, SUREST_ESTIMATE)[:, None]
        misread = float(np.median(model.misread))
        return Call(hedged(answer, most), pi, misread, fit, doubt, is_unread, score)

    def _merged(self, reads: Reads) -> Reads:
        """Add up the reads of a pool that was sequenced again, as it has the same amounts."""
        if self._repeats.first.all():
            return reads
        return Reads(self._repeats.totals(reads.alt), self._repeats.totals(reads.total))

    def _site(self, reads: Reads, model: Sequencing) -> tuple[SitePools, Floats, Floats]:
        """A site's pools, its proportions and each item's prior, in terms of its rarer allele."""
        if 2 * reads.alt.sum() > reads.total.sum():
            reads = Reads(reads.total - reads.alt, reads.total)
            model = replace(model, table=tuple((self.ploidy - v,) for v in self.dosages))
        pools = SitePools(self._merged(reads), self._sizes, model).resolved()
        if model.batches is not None:
            pools = Background(pools).fit(model.batches)[1]
        pi = self._proportions(pools)
        prior = np.tile(pi, (self._design.n, 1)) if self.item_pi is None else self.item_pi.copy()
        if self._alone:
            alone = pools.only(self._sizes == 1)
            sound = alone.likelihood(model.steps[:, None])
            prior[self._alone] *= (sound + SPOILT * chance_at_any_rate(alone.reads)).T
        return pools, pi, prior / prior.sum(axis=1, keepdims=True)

    def _proportions(self, pools: SitePools) -> Floats:
        return rates.dosage_prior(pools, self._design.n) if self.pi is None else self.pi

    def _totals(self, added: Floats) -> Floats:
        return np.concatenate([block @ added for block in self._design.row_blocks()])

    def _posterior(
        self, pools: SitePools, prior: Floats, values: Integers
    ) -> tuple[Floats, Evidence | None]:
        """Each item's law over the `values` that it may add, which are in parts of a copy."""
        used = self._mixed & (pools.reads.total > 0)
        if not used.any():
            return prior, None
        if self._by_bp:
            return _bp(self._members[used[self._pools]], pools.only(used), prior, values)
        return _amp(self._design.only(used), pools.only(used), prior, values)

    def _evidence(self, reads: Reads, model: Sequencing) -> Evidence | None:
        """What the pools say of each other's total dosages at a site."""
        pools, pi, prior = self._site(reads, model)
        # With every item at its nominal amount, the whole spread shows in the pools.
        nominal = replace(pools.model, spread=0)
        values, laws = nominal.contributions(float(pi @ nominal.steps), 1)
        return self._posterior(pools, prior @ laws + IMPOSSIBLE, values)[1]


def _bp(
    members: Integers, pools: SitePools, prior: Floats, values: Integers
) -> tuple[Floats, Evidence]:
    """Decode by belief propagation. `members` lists each pool's items in order."""
    alt, total, model = pools.reads.alt, pools.reads.total, pools.model
    # Totals well above the reads' are kept, since a transfer may have been small.
    most = np.minimum((alt + 3 * np.sqrt(alt) + 5) / total, 1.2) * (1.1 + 2 * model.spread)
    caps = np.ceil(model.parts * (pools.copies * most + 0.5)).astype(np.int64)
    firsts, grown, pool, parts = sum_states(caps, pools.sizes, values)
    states, totals = pools.only(pool), parts / model.parts
    # In units of a spoilt pool's likelihood, BP's floor under each pool is that pool's law.
    spoilt, laws = chance_at_any_rate(pools.reads), np.empty(len(pool))
    sweeps = beliefs(
        members,
        pools.sizes,
        States(firsts, grown, states.likelihood(totals) / spoilt[pool]),
        np.log(prior + IMPOSSIBLE),
        in_turn=True,
        damping=DAMPING,
        miscount=SPOILT,
        laws=laws,
    )
    early = list(itertools.islice(sweeps, EARLY_SWEEPS))
    late = settled(itertools.chain(early[-1:], itertools.islice(sweeps, _SWEEPS)), _TOLERANCE)
    # On a small design BP may have locked onto one labelling of several.
    return (early[-1] + late) / 2, Evidence(states, totals, firsts[:-1], laws, spoilt)


def _amp(
    design: Design, pools: SitePools, prior: Floats, values: Integers
) -> tuple[Floats, Evidence]:
    """Decode large pools by AMP, taking their reads as sums with an error for each pool."""
    reads, sizes, model, pi = pools.reads, pools.sizes, pools.model, prior.mean(axis=0)
    gain = model.parts * pools.copies / (1 - 2 * model.misread)
    mean, variance = model.rate(sizes * (pi @ values) / model.parts, sizes)
    sums = gain * (reads.alt / reads.total - model.misread)
    study = study_of(design, sums[:, None], pi, prior, Sums(tuple((v,) for v in values)))
    answer = infer_noisy(study, gain * np.sqrt(mean * (1 - mean) / reads.total + variance))[0]
    # The likeliest labels leave out the doubtful carriers, which must not pass for background.
    left_out = (answer.probabilities @ values - values[answer.labels]).mean() * sizes
    totals = np.maximum(study.results(answer.labels)[:, 0] + left_out, 0) / model.parts
    # However many pools show them, there are only as many amounts as carriers.
    m, spoilt = len(sizes), chance_at_any_rate(reads)
    weight = min(1.0, (1 + np.count_nonzero(answer.labels)) / m)
    return answer.probabilities, Evidence(pools, totals, np.arange(m), np.ones(m), spoilt, weight)


def _less_sure(posterior: Floats) -> Floats:
    """Lower any great odds that an item adds something. The first value is that of nothing."""
    odds = posterior[:, 1:].sum(axis=1) / (posterior[:, 0] + IMPOSSIBLE)
    lowered = posterior.copy()
    lowered[:, 1:] /= np.sqrt(np.maximum(odds / _TRUSTED_ODDS, 1))[:, None]
    return lowered
