"""Catch rules. Each turns what the manager knows of an area into a yearly limit.

A new one is a class here, and a field of `Rules`. Its own fields are the keys of its table.
"""

from typing import TYPE_CHECKING, Annotated, ClassVar, Literal, Self, get_args

import numpy as np
from pydantic import Field, model_validator

from management.fields import Amount, Number, Settings, Share
from management.reference_points import potential_biological_removal
from management.rules.evidence import Dossier, Floats


class CatchRule(Settings):
    """A rule's constants, and the limit that they give."""

    words: ClassVar[str]  # for findings and reports: "limits set by ..."

    def limits(self, dossier: Dossier) -> Floats:
        """The yearly limit for each replicate."""
        raise NotImplementedError


class Cla(CatchRule):
    """The IWC's Catch Limit Algorithm, at its 2001 tuning."""

    words = "the Catch Limit Algorithm"

    percentile: Annotated[Number, Field(ge=0.01, le=0.99)] = 0.402
    slope: Annotated[Number, Field(ge=0, le=100)] = 3.0
    protection_level: Annotated[Number, Field(ge=0, le=0.99)] = 0.54
    max_productivity: Annotated[Number, Field(ge=0.001, le=0.2)] = 0.05
    max_bias: Annotated[Number, Field(ge=0.1, le=100)] = 5 / 3
    likelihood_weight: Annotated[Number, Field(ge=0.001, le=1)] = 1 / 16

    def limits(self, dossier: Dossier) -> Floats:
        from management.cla import Tuning, nominal_limits  # reading a scenario needs no Numba

        if not dossier.survey_years.size:
            return np.zeros(len(dossier.catches))
        catches, surveys = dossier.catches, dossier.surveys
        if not dossier.lag:
            # The CLA reads only surveys before the year it sets a limit for. So that this year's
            # counts, it is run for next year, with no catch yet in this one.
            catches = np.pad(catches, ((0, 0), (0, 1)))
        return nominal_limits(
            catches,
            dossier.survey_years - (dossier.year - dossier.catches.shape[1]),
            surveys.estimate,
            surveys.cv,
            surveys.multiplier,
            Tuning(**self.model_dump()),
        )


class Pbr(CatchRule):
    """Potential biological removal, with the United States' defaults for cetaceans."""

    words = "potential biological removal"

    rmax: Annotated[Number, Field(gt=0, le=1)] = 0.04
    recovery: Annotated[Number, Field(gt=0, le=1)] = 0.5

    def limits(self, dossier: Dossier) -> Floats:
        return np.asarray(potential_biological_removal(*dossier.latest(), self.rmax, self.recovery))


class ConstantCatch(CatchRule):
    """The same number of animals from each unit every year."""

    words = "a constant catch"

    catch: Amount

    def limits(self, dossier: Dossier) -> Floats:
        return np.full(len(dossier.catches), self.catch)


class ConstantRate(CatchRule):
    """A share of the latest estimate."""

    words = "a constant share of the estimate"

    rate: Share

    def limits(self, dossier: Dossier) -> Floats:
        estimate, _ = dossier.latest()
        return self.rate * estimate


class Threshold(CatchRule):
    """A share of the amount by which the latest estimate exceeds `abundance`."""

    words = "a threshold rule"

    abundance: Amount
    rate: Share

    def limits(self, dossier: Dossier) -> Floats:
        estimate, _ = dossier.latest()
        return self.rate * np.maximum(estimate - self.abundance, 0)


class Rules(Settings):
    """A table for each rule, so that a variant can change `rule` and inherit the rest."""

    cla: Cla = Cla()
    pbr: Pbr = Pbr()
    constant_catch: ConstantCatch | None = None
    constant_rate: ConstantRate | None = None
    threshold: Threshold | None = None


RULES = tuple(Rules.model_fields)
if TYPE_CHECKING:
    RuleName = str
else:
    RuleName = Literal[*RULES, "none"]


class ChosenRule(Rules):
    """Those tables, and which of them is in force."""

    rule: RuleName = "cla"

    @model_validator(mode="after")
    def _has_its_table(self) -> Self:
        if self.rule != "none" and self.catch_rule is None:
            table = get_args(Rules.model_fields[self.rule].annotation)[0].model_fields
            keys = " and ".join(key for key, field in table.items() if field.is_required())
            raise ValueError(f'rule = "{self.rule}" needs [manager.{self.rule}] with {keys}')
        return self

    @property
    def catch_rule(self) -> CatchRule | None:
        """None where no catch is allowed."""
        return getattr(self, self.rule, None)
