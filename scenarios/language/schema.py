"""The tables of a scenario file, beyond the species' own."""

from typing import Annotated, Any, Literal

from pydantic import Field

from abm.life_cycle.sections import Name, Section
from abm.life_cycle.species import Species
from scenarios.simulation.settings import MAX_YEARS

FORMAT = 1
MAX_BYTES = 2_000_000
MAX_REPLICATES = 10_000_000
MAX_VARIANTS = 2000  # with sweeps expanded
MOST_WORKINGS = 20

Sweep = dict[str, Annotated[list[float], Field(min_length=1, max_length=MAX_VARIANTS)]]


class Run(Section):
    """How to run the scenario. The command line and `offtake.run` override it key by key."""

    years: int = Field(default=100, ge=1, le=MAX_YEARS)
    replicates: int = Field(default=100, ge=1, le=MAX_REPLICATES)
    seed: Annotated[int, Field(ge=0, lt=2**63)] | None = None
    engine: Literal["arrays", "mesa", "counts", "rounded"] = "arrays"
    variants: list[str] = []  # none means all
    parameters: dict[str, float] = {}  # these come after each variant's own
    sweep: Sweep = {}
    chance: dict[str, bool] = {}
    biographies: float = Field(default=0, ge=0, le=1)  # the share of animals whose lives are kept
    by_age: bool = False  # whether the tables keep ages apart
    shared_luck: bool = True  # whether the variants' animals meet the same demographic luck


class Changeable(Section):
    """The tables that a variant can change key by key."""

    manager: dict[str, Any] | None = None
    chance: dict[str, Any] = {}
    uncertainty: dict[str, Any] = {}
    environment: dict[str, Any] = {}
    risk: dict[str, Any] = {}
    genetics: dict[str, Any] | Literal[False] | None = None


class VariantTable(Changeable):
    """A named change to the scenario."""

    label: str = ""
    description: str = ""
    source: str = ""
    parameters: dict[str, Any] = {}
    series: dict[str, dict[str, Any]] = {}
    sweep: Sweep = {}


class About(Section):
    """What a reader is told of a parameter, a series or a component, and the values allowed."""

    label: str = ""
    unit: str = ""
    source: str = ""
    low: float | str | None = None
    high: float | str | None = None
    whole: bool = False


class Backwards(Section):
    """A uniform prior on the size in one year, in place of a parameter's own."""

    parameter: str
    year: int
    low: float = Field(gt=0)
    high: float


class LastCount(Section):
    year: int
    size: float


class FitTable(Section):
    backwards: Backwards | None = None
    # `offtake fit` writes these: what its history ran on, and the size to which that led.
    assumed: dict[str, float | str] = {}
    last_count: LastCount | None = None


class Document(Species, Changeable):
    """A whole scenario file."""

    format: int
    extends: str | None = None  # here for its name: it is resolved before this is checked
    title: str = ""
    description: str = ""
    caveats: list[str] = Field(default=[], max_length=500)  # every run and report repeats them
    start_from: Name | None = None  # the variant whose stable structure all start in
    about: dict[str, About] = Field(default={}, max_length=10_000)
    fit: FitTable = FitTable()
    run: Run = Run()
    variants: dict[Name, VariantTable] = Field(default={}, max_length=MAX_VARIANTS)

    @property
    def workings(self) -> frozenset[str]:
        """The formulas with no label, if there are so many that they would bury those with one."""
        labelled = {name for name in self.parameters if self.about.get(name, About()).label}
        formulas = {name for name, given in self.parameters.items() if isinstance(given, str)}
        found = formulas - labelled
        return frozenset(found if labelled and len(found) > MOST_WORKINGS else ())
