"""A banding study run on the agents: `offtake.banding_study`, and what it returns."""

import json
import os
import secrets
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from itertools import product
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from abm.chance.held import sentences
from abm.engines.arrays.engine import ArraysEngine
from abm.errors import suggest
from abm.life_cycle.states import States
from abm.random.streams import Streams
from management.banding import fitting
from management.banding.model import Model
from management.banding.observers import Effort, observe
from management.banding.records import RELEASES, Histories
from scenarios.errors import InputError, refusing
from scenarios.language.loading import Source, load
from scenarios.simulation.loop import Simulation
from scenarios.simulation.variant import Variant

MAX_YEARS = 100
MAX_SIGHTINGS = 50_000_000  # of true lives, all held at once


def banding_study(
    scenario: Source,
    *,
    variant: str | None = None,
    parameters: Mapping[str, float] | None = None,
    years: int = 14,
    chicks: ArrayLike = 100,
    adults: ArrayLike = 150,
    detection: ArrayLike = 0.2,
    trap_effect: float = 0.0,
    transients: float = 0.0,
    chick_stages: str | Sequence[str] = "chick",
    colony_stages: str | Sequence[str] = ("prebreeder", "breeder"),
    sites: str | Sequence[str] | None = None,
    seed: int | None = None,
    replicate: int = 0,
) -> "BandingStudy":
    """Simulate a scenario's animals, and let observers band and resight them at each census.

    Each year they band up to `chicks` of the `chick_stages` and `adults` of the `colony_stages`,
    at `sites` (by default all). They find a banded bird in the colony stages with chance
    `detection`. Those three are each one number, or one for each of the `years`. `trap_effect` is
    added to the logit of detection for an adult caught the year before. `transients` is the share
    of newly banded adults that were passing through, and are never found again.

    The animals are those of the same `seed` and `replicate` in `offtake.run`.
    """
    _whole("years", years, 2, MAX_YEARS)
    _whole("replicate", replicate, 0, 10**9)
    study = load(scenario).configured(parameters=parameters, seed=seed)
    seed = secrets.randbelow(10**9) if study.run.seed is None else study.run.seed
    chosen = study.variant(variant)
    effort = Effort(chicks, adults, detection, trap_effect, transients)
    with refusing():
        effort.by_year(years)

    states = chosen.cycle.states
    where = {
        "chick_stages": _names(study.where, "chick_stages", chick_stages, states.stages),
        "colony_stages": _names(study.where, "colony_stages", colony_stages, states.stages),
        "sites": _names(
            study.where, "sites", states.sites if sites is None else sites, states.sites
        ),
    }
    if both := set(where["chick_stages"]) & set(where["colony_stages"]):
        raise InputError(f"'{min(both)}' is in both chick_stages and colony_stages. Choose one.")
    roles = [
        _among(states, where[key], where["sites"]) for key in ("chick_stages", "colony_stages")
    ]
    ids, (chick, at_colony) = _true_lives(chosen, roles, years, seed, replicate)

    rng = np.random.default_rng(int(Streams(seed, [replicate]).keys("banding")[0]))
    rows, records = observe(chick, at_colony, effort, rng)
    settings = {
        "scenario": study.name,
        "variant": chosen.name,
        "parameters": dict(study.run.parameters),
        "years": int(years),
        **{key: np.asarray(value).tolist() for key, value in vars(effort).items()},
        **where,
        "seed": seed,
        "replicate": int(replicate),
    }
    return BandingStudy(settings, records, ids[rows], at_colony[rows])


@dataclass(frozen=True, eq=False, repr=False)
class BandingStudy:
    """The records of one study. `settings` holds the arguments that repeat it."""

    settings: dict[str, Any]
    _records: Histories
    _ids: np.ndarray
    _at_colony: np.ndarray

    def __repr__(self) -> str:
        chicks, settings = int(self._records.banded_as_chick.sum()), self.settings
        return (
            f"<BandingStudy {settings['scenario']}, {settings['variant']}: {chicks:,} chicks and "
            f"{len(self._ids) - chicks:,} adults in {settings['years']} years, "
            f"seed {settings['seed']}>"
        )

    @cached_property
    def histories(self) -> pd.DataFrame:
        """One row for each banded bird. In `history`, Y is a chick, A an adult and 0 not seen.

        `true_age_at_first_return` is what no observer knows. Like `age_first_seen`, it is missing
        for birds banded as adults, and where it did not happen within the study.
        """
        records = self._records
        back = self._at_colony & (np.arange(records.years) > records.banding_year[:, None])
        true_age = back.argmax(axis=1) - records.banding_year
        known = records.banded_as_chick & back.any(axis=1)
        return pd.DataFrame(
            {
                "id": self._ids,
                "year": records.banding_year,
                "banded_as": np.where(records.banded_as_chick, "chick", "adult"),
                "history": records.strings(),
                "age_first_seen": records.age_first_seen(),
                "true_age_at_first_return": np.where(known, true_age, np.nan),
            }
        ).astype({"age_first_seen": "Int64", "true_age_at_first_return": "Int64"})

    @cached_property
    def m_array(self) -> pd.DataFrame:
        """Birds released, by kind and year, and the year in which they were next seen."""
        years = self._records.years
        counts = self._records.m_array().reshape(-1, years + 1)
        rows = pd.MultiIndex.from_product([RELEASES, range(years)], names=["released_as", "year"])
        table = pd.DataFrame(counts[:, 1:], rows, [*range(1, years), "never"])
        table.insert(0, "released", counts.sum(axis=1))
        return table

    @property
    def mark_input(self) -> str:
        """The text of a multi-state input file for Program MARK."""
        return self._records.mark_input()

    @property
    def naive_age_at_first_return(self) -> float:
        """The mean age at which banded chicks were first seen again, or NaN if none was."""
        return float(pd.Series(self._records.age_first_seen()).mean())

    def fit(self, *others: "BandingStudy", **model: Any) -> "BandingFit":
        """Fit the multi-state model of Fletcher et al. (2013) by maximum likelihood.

        The model's options, with their defaults, are `youngest=2` and `oldest=6` (ages of return),
        `curve="exponential"` (or "linear", or "free"), `transients=True`, `trap_dependence=True`
        and `yearly_detection=True`. Studies of other colonies join the fit, and have the rates
        named in `shared` in common with this one.
        """
        options = [option.name for option in fields(Model)]
        for name in model:
            if name not in options:
                raise InputError(f"The model has no option '{name}'. {suggest(name, options)}")
        for other in others:
            if not isinstance(other, BandingStudy):
                raise InputError(
                    f"Give another banding study, or an option by name, not {other!r}."
                )
        with refusing("Cannot fit the model"):
            m_arrays = [study._records.m_array() for study in (self, *others)]
            return BandingFit(fitting.fit(m_arrays, Model(**model)))

    def compare(self, *others: "BandingStudy", **options: Any) -> pd.DataFrame:
        """Rank models by AICc. Give options of `fit` as lists, and every combination is fitted."""
        lists = {k: v if isinstance(v, list | range) else [v] for k, v in options.items()}
        rows = []
        for values in product(*lists.values()):
            model = dict(zip(lists, values, strict=True))
            found = self.fit(*others, **model)
            rates = found._fit.layout.rates(found._fit.parameters, 0)
            rows.append(
                model
                | {name: getattr(found, name) for name in ("converged", "parameter_count", "aicc")}
                | {"mean_age_at_first_return": float(rates.mean_age_at_first_return)}
                | {"juvenile_survival": float(rates.juvenile_survival)}
            )
        if not rows:
            raise InputError("An option's list is empty, so there is no model to fit.")
        table = pd.DataFrame(rows).sort_values("aicc", kind="stable", ignore_index=True)
        delta = table["aicc"] - table["aicc"].min()
        after = list(table).index("aicc") + 1
        table.insert(after, "delta", delta)
        table.insert(after + 1, "weight", np.exp(-delta / 2) / np.exp(-delta / 2).sum())
        return table

    def save(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
        """Write `histories.csv`, `m-array.csv`, `histories.inp` (for MARK) and `settings.json`."""
        folder = Path(folder)
        texts = {
            "histories.csv": self.histories.to_csv(index=False, lineterminator="\n"),
            "m-array.csv": self.m_array.to_csv(lineterminator="\n"),
            "histories.inp": self.mark_input,
            "settings.json": json.dumps(self.settings, indent=2) + "\n",
        }
        try:
            for name in texts:
                if not overwrite and (folder / name).exists():
                    advice = "Choose another folder, or pass overwrite=True."
                    raise InputError(f"{folder / name} already exists. {advice}")
            folder.mkdir(parents=True, exist_ok=True)
            for name, text in texts.items():
                # MARK is a Windows program, and these line ends suit every reader of the rest.
                (folder / name).write_text(text, encoding="utf-8", newline="\r\n")
        except OSError as error:
            raise InputError(
                f"Cannot write {error.filename or folder}: {error.strerror}."
            ) from None
        return folder


@dataclass(frozen=True, eq=False, repr=False)
class BandingFit:
    """A fitted model. Its estimates are for the study whose `fit` was called."""

    _fit: fitting.Fit

    def __repr__(self) -> str:
        yearly = self.estimates.index.str.startswith("detection[")
        table = self.estimates[~yearly].rename_axis(None).to_string(float_format="%.3f")
        warning = "" if self.converged else "\nThe search did not converge. Try a simpler model."
        return f"{table}\n{self.parameter_count} parameters, AICc {self.aicc:.1f}{warning}"

    @property
    def log_likelihood(self) -> float:
        return float(self._fit.log_likelihood)

    @property
    def parameter_count(self) -> int:
        return self._fit.parameter_count

    @property
    def aicc(self) -> float:
        return float(self._fit.aicc)

    @property
    def converged(self) -> bool:
        return self._fit.converged

    @cached_property
    def estimates(self) -> pd.DataFrame:
        """Each quantity's `estimate`, and the `low` and `high` ends of its 95% interval."""
        found, model = self._fit, self._fit.layout.model
        rows = {"mean_age_at_first_return": found.mean_age_at_first_return()}
        for name in ("juvenile_survival", "new_adult_survival", "adult_survival"):
            (rows[name],) = found.chances(name)
        for age, rate in enumerate(found.chances("return_rate")[:-1], model.youngest):
            rows[f"return_rate[{age}]"] = rate
        if model.trap_dependence:
            rows["trap_effect"] = found.trap_effect()
        detection = found.chances("detection")[1:]
        if model.yearly_detection:
            rows |= {f"detection[{year}]": p for year, p in enumerate(detection, 1)}
        else:
            rows["detection"] = detection[0]
        columns = ["estimate", "low", "high"]
        return pd.DataFrame(map(tuple, rows.values()), pd.Index(rows, name="quantity"), columns)


def _true_lives(
    variant: Variant, roles: list[np.ndarray], years: int, seed: int, replicate: int
) -> tuple[np.ndarray, np.ndarray]:
    """The ids of the animals ever in a role's states, and a table of role by animal by year."""
    chance = variant.chance.model_copy(update={"demographic": True})
    simulation = Simulation(
        variant, ArraysEngine, seed=seed, replicates=[replicate], years=years - 1, chance=chance
    )
    assert isinstance(simulation.engine, ArraysEngine)
    present: dict[tuple[int, int], np.ndarray] = {}
    for year in range(years):
        if year:
            simulation.step_year()
        animals = simulation.engine.animals()
        for role, states in enumerate(roles):
            present[role, year] = animals["id"][states[animals["state"]]]
        if sum(map(len, present.values())) > MAX_SIGHTINGS:
            raise InputError(
                f"By year {year} there are too many animals to follow in a banding study. "
                "Start with fewer, or study fewer sites or years."
            )
    for warning in sentences([(1, simulation.all_warnings)]):
        warnings.warn(warning, stacklevel=3)
    ids = np.unique(np.concatenate(list(present.values())))
    lives = np.zeros((len(roles), len(ids), years), dtype=bool)
    for (role, year), some in present.items():
        lives[role, np.searchsorted(ids, some), year] = True
    return ids, lives


def _among(states: States, stages: Sequence[str], sites: Sequence[str]) -> np.ndarray:
    described = map(states.describe, range(len(states)))
    return np.array([site in sites and kind.stage in stages for site, kind in described])


def _names(where: str, option: str, given: Any, choices: Sequence[str]) -> list[str]:
    names = list(given) if isinstance(given, list | tuple | set) else [given]
    for name in names or [None]:
        if not isinstance(name, str) or name not in choices:
            cause = f"has {name!r}, which the scenario lacks" if names else "is empty"
            raise InputError(f"{where}: {option} {cause}. Choose from {', '.join(choices)}.")
    return names


def _whole(name: str, value: Any, lowest: int, highest: int) -> None:
    if not isinstance(value, Integral) or not lowest <= int(value) <= highest:
        raise InputError(
            f"{name} must be a whole number from {lowest} to {highest:,}, not {value!r}."
        )
