"""Decoding reads: the dosages at one site, given how its reads arise."""

import itertools
from dataclasses import dataclass, replace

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
from hqp_verify.lab.sequencing.doubts import fits_but_for_spoilt, is_too_common
from hqp_verify.lab.sequencing.model import (
    SPOILT,
    Reads,
    Sequencing,
    chance_at_any_rate,
)
from hqp_verify.lab.sequencing.rates import Evidence, background, dosage_prior, estimated
from hqp_verify.model.arrays import Booleans, Floats, Integers, Results
from hqp_verify.model.design import Design
from hqp_verify.model.measurements.residuals import Fit, fit_of
from hqp_verify.model.measurements.sums import Sums

_SWEEPS, _TOLERANCE = 60, 1e-3
# Loops in a design let evidence count twice. At low depth 1.5 % of the sure carriers were then
# false in simulations, and this power of their odds brings that under 1 %.
_POWER_OF_ODDS = 2 / 3


@dataclass(frozen=True, eq=False)
class Call:
    """The answer at one site, with the prior and the background used, and the labels' test.

    If the site is in doubt as a whole, `doubt` says why: "few_reads", "too_common" or "misfit".
    """

    answer: Answer
    pi: Floats
    misread: float
    fit: Fit
    doubt: str | None
    is_unread: Booleans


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
        """Estimate what is not given from these sites. Unless given, each has its own misreads."""
        merged = [self._merged(reads) for reads in sites]
        return estimated(self._sums, merged, self._mixed_size, self._evidence, spread, misread)

    def call(self, reads: Reads, sequencing: Sequencing, doubt: str | None = None) -> Call:
        """Decode one site. The caller may have a `doubt` of its own about the reads."""
        seen, sequencing, pi = self._site(self._merged(reads), sequencing)
        prior = self._prior(seen, sequencing, pi)
        values, laws = sequencing.contributions(float(pi @ sequencing.steps), self._mixed_size)
        added = prior @ laws + IMPOSSIBLE
        posterior = self._posterior(seen, sequencing, added, values)[0]
        totals = self._totals(values, posterior.argmax(axis=1)) / sequencing.parts
        posterior = prior * (posterior / added @ laws.T)
        if self._sizes.sum() >= len(self._sizes) + self._design.n:
            posterior = _less_sure(posterior, sequencing.steps > 0)
        answer = unproved(posterior, prior > 0, "bp" if self._by_bp else "amp")
        read = seen.total > 0
        totals[self._sizes == 1] = sequencing.steps[answer.labels[self._alone]]
        misfits = sequencing.misfits(seen, totals, self._sizes)
        fit = fit_of(misfits[read], 1) if read.any() else Fit(0.0, 0, 1.0, read[read])
        if not doubt and (
            not read.any() or is_too_common(seen, self._sizes, sequencing, prior, pi)
        ):
            is_thin = np.median(seen.total - self.ploidy * self._sizes) < 0
            doubt = "few_reads" if is_thin else "too_common"
        doubt = doubt or (None if fits_but_for_spoilt(misfits[read], fit) else "misfit")
        outliers = np.zeros(len(read), bool)
        outliers[read] = fit.outliers
        fit = replace(fit, outliers=outliers[self._repeats.pool])
        answer = hedged(answer, UNSURE if doubt else SUREST_ESTIMATE)
        return Call(answer, pi, sequencing.misread, fit, doubt, ~self._design.union(read))

    def _merged(self, reads: Reads) -> Reads:
        """Add up the reads of a pool that was sequenced again, as it has the same amounts."""
        if self._repeats.first.all():
            return reads
        return Reads(self._repeats.totals(reads.alt), self._repeats.totals(reads.total))

    def _site(self, reads: Reads, sequencing: Sequencing) -> tuple[Reads, Sequencing, Floats]:
        """A site's reads, its own model and its proportions, all in terms of its rarer allele."""
        if 2 * reads.alt.sum() > reads.total.sum():
            reads = Reads(reads.total - reads.alt, reads.total)
            sequencing = replace(sequencing, table=tuple((self.ploidy - v,) for v in self.dosages))
        sequencing = replace(sequencing, misread=background(reads, self._sizes, sequencing))
        sequencing = sequencing.resolving(reads, self._sizes)
        if self.pi is not None:
            return reads, sequencing, self.pi
        return reads, sequencing, dosage_prior(reads, self._sizes, self._design.n, sequencing)

    def _prior(self, reads: Reads, sequencing: Sequencing, pi: Floats) -> Floats:
        """Each item's law, given what was found when it was sequenced alone."""
        prior = np.tile(pi, (self._design.n, 1)) if self.item_pi is None else self.item_pi.copy()
        if self._alone:
            own = Reads(reads.alt[self._sizes == 1], reads.total[self._sizes == 1])
            logs = sequencing.log_likelihood(own.alt, own.total, sequencing.steps[:, None], 1)
            prior[self._alone] *= (np.exp(logs) + SPOILT * chance_at_any_rate(own)).T
        return np.asarray(prior / prior.sum(axis=1, keepdims=True))

    def _totals(self, values: Integers, labels: Integers) -> Results:
        if self._by_bp:
            return np.bincount(self._pools, values[labels][self._members], len(self._sizes))
        return self._design.histograms(labels, len(values)) @ values

    def _posterior(
        self, reads: Reads, sequencing: Sequencing, prior: Floats, values: Integers
    ) -> tuple[Floats, Evidence | None]:
        """Each item's law over the `values` that it may add, which are in parts of a copy."""
        used = self._mixed & (reads.total > 0)
        if not used.any():
            return prior, None
        method = self._bp if self._by_bp else self._amp
        own = Reads(reads.alt[used], reads.total[used])
        return method(own, used, sequencing, prior, values)

    def _bp(
        self,
        reads: Reads,
        used: Booleans,
        sequencing: Sequencing,
        prior: Floats,
        values: Integers,
    ) -> tuple[Floats, Evidence]:
        alt, total, sizes = reads.alt, reads.total, self._sizes[used]
        # Totals well above the reads' are kept, since a transfer may have been small.
        rates = np.minimum((alt + 3 * np.sqrt(alt) + 5) / total, 1.2) * (
            1.1 + 2 * sequencing.spread
        )
        caps = np.ceil(sequencing.parts * (self.ploidy * sizes * rates + 0.5)).astype(np.int64)
        firsts, grown, pools, totals = sum_states(caps, sizes, values)
        given = alt[pools], total[pools], totals / sequencing.parts, sizes[pools]
        # In units of a spoilt pool's likelihood, BP's floor under each pool is that pool's law.
        spoilt, laws = chance_at_any_rate(reads), np.empty(len(pools))
        sweeps = beliefs(
            self._members[used[self._pools]],
            sizes,
            States(firsts, grown, np.exp(sequencing.log_likelihood(*given)) / spoilt[pools]),
            np.log(prior + IMPOSSIBLE),
            in_turn=True,
            damping=DAMPING,
            miscount=SPOILT,
            laws=laws,
        )
        early = list(itertools.islice(sweeps, EARLY_SWEEPS))
        late = settled(itertools.chain(early[-1:], itertools.islice(sweeps, _SWEEPS)), _TOLERANCE)
        # On a small design BP may have locked onto one labelling of several.
        return (early[-1] + late) / 2, Evidence(given, firsts[:-1], laws, spoilt)

    def _amp(
        self,
        reads: Reads,
        used: Booleans,
        sequencing: Sequencing,
        prior: Floats,
        values: Integers,
    ) -> tuple[Floats, Evidence]:
        """Decode large pools by AMP, taking their reads as sums with an error for each pool."""
        design, sizes, pi = self._design.only(used), self._sizes[used], prior.mean(axis=0)
        gain = sequencing.parts * self.ploidy * sizes / (1 - 2 * sequencing.misread)
        mean, variance = sequencing.rate(sizes * (pi @ values) / sequencing.parts, sizes)
        sums = gain * (reads.alt / reads.total - sequencing.misread)
        study = study_of(design, sums[:, None], pi, prior, Sums(tuple((v,) for v in values)))
        answer = infer_noisy(study, gain * np.sqrt(mean * (1 - mean) / reads.total + variance))[0]
        # The likeliest labels leave out the doubtful carriers, which must not pass for background.
        left_out = (answer.probabilities @ values - values[answer.labels]).mean() * sizes
        totals = np.maximum(study.results(answer.labels)[:, 0] + left_out, 0) / sequencing.parts
        given = reads.alt, reads.total, totals, sizes
        spoilt = chance_at_any_rate(reads)
        # However many pools show them, there are only as many amounts as carriers.
        weight = min(1.0, (1 + np.count_nonzero(answer.labels)) / len(sizes))
        evidence = Evidence(given, np.arange(len(sizes)), np.ones(len(sizes)), spoilt, weight)
        return answer.probabilities, evidence

    def _evidence(self, reads: Reads, sequencing: Sequencing) -> tuple[Evidence | None, float]:
        """What the pools say of each other's total dosages at a site, and its background."""
        reads, own, pi = self._site(reads, sequencing)
        # With every item at its nominal amount, the whole spread shows in the pools.
        values, laws = replace(own, spread=0).contributions(float(pi @ own.steps), 1)
        prior = self._prior(reads, own, pi) @ laws + IMPOSSIBLE
        return self._posterior(reads, own, prior, values)[1], own.misread


def _less_sure(posterior: Floats, carrying: Booleans) -> Floats:
    """Lower the odds of each likely carrier, which stays a likely carrier."""
    yes, no = (posterior[:, side].sum(axis=1) + IMPOSSIBLE for side in (carrying, ~carrying))
    lowering = np.maximum(yes / no, 1) ** (_POWER_OF_ODDS - 1)
    return np.where(carrying, lowering[:, None], 1) * posterior
