"""The one model: a prior for the items, a measurement of the pools, and their setting."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar, Unpack

import numpy as np

from hqp_verify.errors import warn
from hqp_verify.model.arrays import Floats
from hqp_verify.model.keywords import refuse_others
from hqp_verify.model.labelled import by_row, matched_to
from hqp_verify.model.measurements.channel import Channel
from hqp_verify.model.measurements.histogram import Histogram
from hqp_verify.model.measurements.levels import in_levels
from hqp_verify.model.measurements.measurement import Measurement
from hqp_verify.model.measurements.noise import GAUSSIAN, checked_law
from hqp_verify.model.measurements.sums import Sums, summed
from hqp_verify.model.options import MODEL_OPTIONS, OPTIONS, ModelOptions, Option, Part
from hqp_verify.model.priors import Prior, assuming, checked_prior, labelled
from hqp_verify.model.setting import Setting, with_coupling, with_law, with_variance

AnyPart = TypeVar("AnyPart", Prior, Measurement, Setting)
# For each of MODEL_OPTIONS, the function that takes its part of a model and a caller's value.
APPLY: dict[str, Callable[[Any, Any], Any]] = {
    "values": summed,
    "levels": in_levels,
    "assumed_pi": assuming,
    "noise": with_variance,
    "noise_law": with_law,
    "coupling": with_coupling,
}


@dataclass(frozen=True)
class Model:
    """What an item may be, what a pool reports, and the noise and coupling.

    A public function builds this once, with `checked_model`, and passes it down.
    """

    prior: Prior
    measurement: Measurement
    setting: Setting

    @property
    def d(self) -> int:
        return self.prior.d

    @property
    def sums(self) -> Sums | None:
        """The measurement, unless it is a histogram."""
        return self.measurement if isinstance(self.measurement, Sums) else None

    @property
    def is_the_papers(self) -> bool:
        """Whether this is the paper's model, but for any Gaussian noise and any coupling."""
        return self.options.keys() <= {"noise", "coupling"}

    @property
    def noise_covariance(self) -> Floats:
        """What the noise adds to κX: Δ in each direction that tells categories apart."""
        return float(self.setting.noise) * self.measurement.span

    @property
    def is_gaussian(self) -> bool:
        """Whether a result is a total, with Gaussian noise or none. Any other has a `channel`."""
        return self.measurement.is_a_total and self.setting.law == GAUSSIAN

    @property
    def channel(self) -> Channel | None:
        pi, noise = np.array(self.prior.pi, float), float(self.setting.noise)
        return self.measurement.channel(pi, noise, self.setting.law)

    @property
    def can_be_exact(self) -> bool:
        """Whether enough pools bring the error to 0."""
        channel = None if self.is_gaussian else self.channel
        return channel.is_sharp if channel else not self.setting.noise

    def held(self, option: Option) -> object:
        """The checked value of one of the model's options."""
        return getattr(getattr(self, option.part), option.held_as, None)

    @cached_property
    def options(self) -> dict[str, Any]:
        """Any groups, and the options that are set, by the names of their keywords."""
        held = {name: self.held(option) for name, option in MODEL_OPTIONS.items()}
        given = {"groups": self.prior.groups} | held
        return {name: value for name, value in given.items() if value != OPTIONS[name].neutral}

    def with_setting(self, **changes: Any) -> "Model":
        return replace(self, setting=replace(self.setting, **changes))


def checked_model(pi: object, **options: Unpack[ModelOptions]) -> Model:
    """Validate the keywords that the public functions share."""
    model = model_of(checked_prior(pi), options, labelled(pi))
    if not model.setting.noise and checked_law(options.get("noise_law", GAUSSIAN)) != GAUSSIAN:
        warn("without noise, its law changes nothing")
    return model


def model_of(prior: Prior, options: Mapping[str, object], labels: object = None) -> Model:
    """Apply options to the paper's model of this prior. `labels` order those given by category."""
    refuse_others(options, MODEL_OPTIONS)
    histogram: Measurement = Histogram(prior.d)
    return Model(
        applied(prior, "prior", options, labels),
        applied(histogram, "measurement", options, labels),
        applied(Setting(), "setting", options),
    )


def applied(
    start: AnyPart, part: Part, options: Mapping[str, object], labels: object = None
) -> AnyPart:
    """Apply to one part of a model the options that belong to it."""
    for name, option in MODEL_OPTIONS.items():
        value = options.get(name, option.default)
        if option.part != part or (value is None and option.default is None):
            continue
        if option.form in ("proportions", "rows"):
            value = matched_to(labels, by_row(value) if option.form == "rows" else value, name)
        start = APPLY[name](start, value)
    return start
