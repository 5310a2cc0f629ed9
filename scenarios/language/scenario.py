"""A study: a life cycle, its variants, and how to run them."""

import itertools
import math
import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache, partial
from pathlib import Path
from typing import Any

import tomlkit

from abm.errors import ModelError, Place, located, suggest
from abm.formulas.parameters import Parameters, with_shares
from abm.formulas.series import Series
from abm.life_cycle.compiler import compile_life_cycle
from abm.life_cycle.rates import require
from abm.life_cycle.species import LifeCycle, parameters_of
from management.settings import ManagerSettings
from scenarios.errors import InputError
from scenarios.language.messages import checked, explain, homes
from scenarios.language.resolving import resolve
from scenarios.language.schema import (
    FORMAT,
    MAX_VARIANTS,
    About,
    Changeable,
    Document,
    Run,
    VariantTable,
)
from scenarios.language.toml.extending import WHOLE
from scenarios.language.toml.syntax import read_toml
from scenarios.language.variants import build_variant
from scenarios.simulation.settings import Chance
from scenarios.simulation.variant import Variant

ONLY_VARIANT = "base"  # the name of the one variant of a scenario that declares none


@dataclass(frozen=True, eq=False, repr=False)
class Scenario:
    """A checked scenario, from `offtake.load`.

    Its lasting attributes are `name`, `title`, `description`, `variant_names`, `parameters`,
    `first_year`, `about` and `text`.
    """

    name: str
    where: str  # what messages call it
    source: str  # as its author wrote it
    resolved: str  # the same, with all that it takes from other files
    document: Document
    cycle: LifeCycle
    run: Run
    _built: dict[Any, Variant] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"<Scenario {self.name}: {', '.join(self.variant_names)}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (
            self.source,
            self.resolved,
            self.name,
            self.where,
            self.run.model_dump_json(),
        )

    @property
    def title(self) -> str:
        return self.document.title or self.name

    @property
    def description(self) -> str:
        return self.document.description.strip()

    @property
    def first_year(self) -> int:
        """The calendar year of the first census."""
        return self.document.first_year

    @property
    def about(self) -> dict[str, About]:
        """The `label`, `unit` and `source` of the parameters that have any."""
        return dict(self.document.about)

    @property
    def has_genes(self) -> bool:
        """Whether any variant to be run has them."""
        return any(variant.genetics for variant in self.variants.values())

    @property
    def needs_individuals(self) -> bool:
        """Whether animals of one kind cannot stand in for one another."""
        return self.cycle.has_pairs or self.has_genes

    @property
    def variant_names(self) -> list[str]:
        """The variants that the file declares."""
        return list(self._tables)

    @property
    def parameters(self) -> dict[str, float]:
        """The parameters that are numbers, before any variant changes them."""
        return parameters_of(self.document, {}).numbers

    @cached_property
    def text(self) -> str:
        """The scenario as TOML, with its comments. Its `[run]` table repeats this very run."""
        if self.run == self.document.run:
            return self.resolved
        always = {key: getattr(self.run, key) for key in ("years", "replicates", "engine")}
        settings = tomlkit.dumps({"run": always | self.run.model_dump(exclude_defaults=True)})
        return f"{_without_run(self.resolved).rstrip()}\n\n{settings}"

    def configured(self, **changes: Any) -> "Scenario":
        """The scenario with some keys of `[run]` changed. None leaves a key as it is."""
        given = {key: _plain(value) for key, value in changes.items() if value is not None}
        if isinstance(given.get("variants"), str):
            given["variants"] = [given["variants"]]
        if isinstance(given.get("biographies"), bool):
            given["biographies"] = float(given["biographies"])
        try:
            new = checked(Run, given)
            checked(Chance, new.chance, ("chance",))
            for name in new.variants:
                if name not in self._tables and name.partition(",")[0] in self._tables:
                    raise ModelError(f"there is no variant '{name}'. Give --variant once for each.")
                require(name, [*self._tables, *self.variants], "variant", ())
            for name in (*new.parameters, *new.sweep):
                if name not in self._settable:
                    raise ModelError(f"there is no parameter '{name}'. {self._instead_of(name)}")
                if name in new.parameters and name in new.sweep:
                    raise ModelError(f"'{name}' is both set and swept. Choose one.")
        except ModelError as error:
            raise InputError(explain(error, self.where, "")) from None
        old, update = self.run, {key: getattr(new, key) for key in given}
        update["chance"] = old.chance | new.chance
        update["parameters"] = _without(old.parameters, new.sweep) | new.parameters
        update["sweep"] = _without(old.sweep, new.parameters) | new.sweep
        scenario = self._with(old.model_copy(update=update))
        scenario.variants  # noqa: B018 (building them is what checks them)
        return scenario

    @cached_property
    def variants(self) -> dict[str, Variant]:
        """The variants to run, with sweeps expanded."""
        points: dict[str, tuple[str, dict[str, float]]] = {}
        with self._refusing():
            for base, table in self._tables.items():
                sweep = _without(table.sweep, self.run.parameters) | self.run.sweep
                for name in sweep:
                    place = ("variants", base) if name in table.sweep else ("run",)
                    require(name, self._settable, "parameter", (*place, "sweep", name))
                chosen = self.run.variants or [base]
                if not any(name == base or name.startswith(f"{base} ") for name in chosen):
                    continue
                if len(points) + math.prod(map(len, sweep.values())) > MAX_VARIANTS:
                    raise ModelError(f"the sweep makes more than {MAX_VARIANTS:,} variants.")
                for values in itertools.product(*sweep.values()):
                    swept = dict(zip(sweep, values, strict=True))
                    name = " ".join([base, *(f"{k}={v:.12g}" for k, v in swept.items())])
                    points[name] = base, swept
            order = self.run.variants or self.variant_names
            for name in order:
                require(name, [*self._tables, *points], "variant", ("run", "variants"))
        return {
            name: self._build(name, *point)
            for wanted in order
            for name, point in points.items()
            if wanted in (name, point[0])
        }

    def variant(self, name: str | None = None) -> Variant:
        """One variant: a point of a sweep, a declared one unswept, or by default the first."""
        if name is None:
            name = (self.run.variants or self.variant_names)[0]
        if name in self.variants:
            return self.variants[name]
        with self._refusing():
            require(name, [*self._tables, *self.variants], "variant", ())
        return self._build(name, name, {})

    def _with(self, run: Run) -> "Scenario":
        if _ages_kept(self.document, run) == _ages_kept(self.document, self.run):
            return replace(self, run=run)
        with self._refusing():
            return replace(self, run=run, cycle=_life_cycle(self.document, run), _built={})

    @cached_property
    def _tables(self) -> dict[str, VariantTable]:
        return self.document.variants or {ONLY_VARIANT: VariantTable()}

    @cached_property
    def _settable(self) -> list[str]:
        return [
            f"{name}.{part}" if part else name
            for name, value in self.document.parameters.items()
            for part in (value if isinstance(value, dict) else [""])
        ]

    def _instead_of(self, name: str) -> str:
        """Advice on a name that was set or swept, but is no parameter."""
        if name in ("years", "replicates", "seed", "engine"):
            return f"Use --{name} (in Python, {name}=)."
        if isinstance(self.document.parameters.get(name), dict):
            return f"Set one of its shares, as {name}.PART."
        nearest, key = suggest(name, self._settable), name.rpartition(".")[2]
        if not nearest.startswith("Did") and any(homes(ManagerSettings, key, ())):
            return (
                f'To vary the manager\'s {key}, add it to [parameters] and write {key} = "{key}".'
            )
        return nearest

    @contextmanager
    def _refusing(self, variant: str = "", base: str = "") -> Iterator[None]:
        try:
            yield
        except ModelError as error:
            raise InputError(self._explain(variant, base, error)) from None

    def _explain(self, variant: str, base: str, error: ModelError) -> str:
        if base and _holds(self._tables[base].model_dump(exclude_defaults=True), error.place):
            error = ModelError(str(error), ("variants", base, *error.place))
        elif variant not in ("", ONLY_VARIANT):
            error = ModelError(f"{error} (In variant '{variant}'.)", error.place)
        return explain(error, self.where, self.source)

    def _parameters(self, base: str, swept: Mapping[str, float]) -> Parameters:
        own, declared = self._tables[base].parameters, self.document.parameters
        changes = {}
        for name, value in own.items():
            require(name, [*declared, *self._settable], "parameter", ("parameters", name))
            if isinstance(value, dict) != isinstance(declared.get(name), dict):
                cause = "a set of shares cannot replace a single value, nor be replaced by one."
                raise ModelError(cause, ("parameters", name))
            if isinstance(value, dict):
                for part in value:
                    require(part, declared[name], "share", ("parameters", name, part))
                with located(("parameters", name)):
                    value = with_shares(declared[name], value)
            changes[name] = value
        for name in self.run.parameters:
            require(name, self._settable, "parameter", ("run", "parameters", name))
        series = dict(self.document.series)
        for name, change in self._tables[base].series.items():
            require(name, series, "series", ("series", name))
            whole = series[name].model_dump() | change
            series[name] = checked(Series, whole, ("series", name))
        return parameters_of(self.document, {**changes, **self.run.parameters, **swept}, series)

    def _build(self, name: str, base: str, swept: dict[str, float]) -> Variant:
        key = (
            name,
            base,
            self.run.shared_luck,
            *self.run.parameters.items(),
            *self.run.chance.items(),
        )
        if key in self._built:
            return self._built[key]
        table, origin = self._tables[base], self.document.start_from or base
        tables = {
            section: _merged(getattr(self.document, section), getattr(table, section))
            for section in Changeable.model_fields
        }
        tables["chance"] = tables["chance"] | self.run.chance
        if table.genetics:
            tables["genetics"] = tables["genetics"] | {
                k: v for k, v in table.genetics.items() if k in WHOLE
            }
        with self._refusing():
            require(origin, self._tables, "variant", ("start_from",))
        with self._refusing(name, origin):
            shaped_by = self._parameters(origin, swept)
        with self._refusing(name, base):
            parameters = shaped_by if origin == base else self._parameters(base, swept)
            variant = build_variant(
                self.cycle,
                parameters,
                shaped_by,
                tables,
                {*self.run.parameters, *swept},
                name=name,
                base=base,
                swept=swept,
                description=table.description,
                label=table.label,
                source=table.source,
                own_luck=not self.run.shared_luck,
                explain=partial(self._explain, name, base),
            )
        if len(self._built) > 2 * MAX_VARIANTS:  # an app's sliders make new ones without end
            self._built.clear()
        self._built[key] = variant
        return variant


def parse(
    text: str, name: str = "scenario", where: str = "the scenario", folder: Path | None = None
) -> Scenario:
    """The scenario in a TOML text. Messages call it `where`.

    Files that it names are looked for from `folder`. Without one, it may name none.
    """
    scenario = _compile(text, resolve(text, where, folder), name, where)
    scenario.variants  # noqa: B018 (building them is what checks them)
    return scenario


def parse_sound(text: str, name: str) -> Scenario:
    """The same for a text that is known to be sound, whose variants are built when wanted."""
    return _compile(text, resolve(text, name, None), name, name)


def _compile(source: str, resolved: str, name: str, where: str) -> Scenario:
    try:
        table = read_toml(resolved)
        _check_format(table.get("format"))
        document = checked(Document, table)
        parameters = parameters_of(document, {})
        named = [*parameters.formulas, *parameters.shares, *document.components, "abundance"]
        for key in document.about:
            require(key, named, "parameter", ("about", key))
        cycle = _life_cycle(document, document.run)
    except ModelError as error:
        raise InputError(explain(error, where, source)) from None
    return Scenario(name, where, source, resolved, document, cycle, document.run)


def _without_run(text: str) -> str:
    """The text less its `[run]`. tomlkit is slow, so it is kept for where cutting lines fails."""
    cut = re.sub(r"(?ms)^\[run[.\]].*?(?=^\[|\Z)", "", text)
    with suppress(tomllib.TOMLDecodeError):
        if tomllib.loads(cut) == _without(tomllib.loads(text), {"run": None}):
            return cut
    document = tomlkit.parse(text)
    document.pop("run", None)
    return tomlkit.dumps(document)


def _life_cycle(document: Document, run: Run) -> LifeCycle:
    changes = [variant.parameters for variant in document.variants.values()]
    parameters = parameters_of(document, {})
    return compile_life_cycle(document, parameters, changes, *_ages_kept(document, run))


def _ages_kept(document: Document, run: Run) -> tuple[bool, bool]:
    """Whether results are by age, and whether no ages are merged, as agents know their own."""
    return run.by_age, bool(document.max_age) and run.engine == "mesa"


def _check_format(version: object) -> None:
    if version is None:
        raise ModelError(f"a scenario starts with the line 'format = {FORMAT}'. Add it.")
    if type(version) is not int or version < 1:
        raise ModelError(f"this must be a whole number, as in 'format = {FORMAT}'.", ("format",))
    if version > FORMAT:
        raise ModelError(
            f"the file has format {version}, and this Offtake reads up to format {FORMAT}. "
            "Upgrade Offtake to open it.",
            ("format",),
        )


@lru_cache(maxsize=4)
def _rebuild(source: str, resolved: str, name: str, where: str, run: str) -> Scenario:
    """In another process, a scenario is compiled afresh from its text."""
    return _compile(source, resolved, name, where)._with(Run.model_validate_json(run))


def _merged(base: Any, change: Any) -> Any:
    if not (isinstance(base, dict) and isinstance(change, dict)):
        return base if change is None else change
    return base | {key: _merged(base.get(key), value) for key, value in change.items()}


def _without(table: Mapping[str, Any], names: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in table.items() if name not in names}


def _holds(table: Any, place: Place) -> bool:
    """Whether a variant's own table has the value at a place."""
    for key in place:
        if not isinstance(table, dict):
            return True
        if key not in table:
            return False
        table = table[key]
    return bool(place)


def _plain(value: Any) -> Any:
    """NumPy's numbers and arrays, tuples and ranges, as the plain values that TOML has."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if hasattr(value, "tolist"):
        return value.tolist()
    return [_plain(item) for item in value] if isinstance(value, list | tuple | range) else value
