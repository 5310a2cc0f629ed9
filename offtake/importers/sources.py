"""What a scenario can be made from. Each source is one entry in `SOURCES`."""

import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from offtake.importers import counts, seabirds, vortex
from offtake.importers.drafts import Draft, check_destination, save
from offtake.importers.matrices import database, files
from offtake.importers.matrices.choices import CHOICES, Initial
from scenarios.errors import InputError
from scenarios.language.scenario import Scenario


@dataclass(frozen=True)
class Source:
    picked_by: tuple[str, ...]  # any of these options says that this is the source
    takes: tuple[str, ...]  # its other options
    draft: Callable[..., Draft]  # given `title`, and those options that the user set


SOURCES = (
    Source(("comadre",), ("species", "id", *CHOICES), database.draft),
    Source(("matrix", "survival", "fecundity"), ("clonal", *CHOICES), files.draft),
    Source(("seabird",), seabirds.OPTIONS, seabirds.draft),
    Source(("counts",), counts.OPTIONS, counts.draft),
    Source(("vortex",), ("without",), vortex.draft),
)


def new(
    *,
    matrix: Any = None,
    survival: Any = None,
    fecundity: Any = None,
    clonal: Any = None,
    comadre: str | os.PathLike[str] | None = None,
    species: str | None = None,
    id: int | str | Sequence[int | str] | None = None,
    initial: Initial | None = None,
    census: str | None = None,
    step: float | str | None = None,
    births: str | None = None,
    order: str | None = None,
    stages: Sequence[str] | None = None,
    transpose: bool = False,
    rescale: bool = False,
    seabird: str | None = None,
    pairs: float | None = None,
    year: int | None = None,
    survival_loss: float | None = None,
    productivity_loss: float | None = None,
    birds_killed: float | None = None,
    impact_years: str | Sequence[int] | None = None,
    impacts: str | os.PathLike[str] | None = None,
    burn_in: int | None = None,
    counts: Any = None,
    column: str | None = None,
    sheet: str | None = None,
    rows: str | Sequence[str] | None = None,
    year_column: str | None = None,
    quasi_extinction: float | None = None,
    vortex: str | os.PathLike[str] | None = None,
    without: str | Sequence[str] | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
) -> Scenario:
    """Make a scenario, as `offtake new` does with the options of the same names.

    A matrix is a file, a DataFrame or an array, and a list of them is several years. What the
    command would ask is an `InputError` that names the option, and its notes are warnings. The
    scenario's `text` is a commented TOML file, which is written to `out` if that is given.
    """
    made = make(locals())
    for text in (*made.account.notes, *made.account.warnings):
        warnings.warn(text, stacklevel=2)
    return made.scenario


def make(options: Mapping[str, Any]) -> Draft:
    """Draft the scenario that the options describe, and write it to `out` if there is one."""
    given = {name: x for name, x in options.items() if x is not None and x is not False}
    out, overwrite = given.pop("out", None), given.pop("overwrite", False)
    source = _source_of(given)
    if out is None:
        return source.draft(title="My species", **given)
    check_destination(Path(out), overwrite)
    made = source.draft(title=Path(out).stem, **given)
    save(made.scenario, Path(out))
    return made


def _source_of(given: Mapping[str, Any]) -> Source:
    for source in SOURCES:
        if picked := [name for name in source.picked_by if name in given]:
            for name in given:
                if name not in (*source.picked_by, *source.takes):
                    flag = name.replace("_", "-")
                    raise InputError(f"--{flag} does not go with --{picked[0]}.")
            return source
    flags = ", ".join(f"--{name}" for source in SOURCES for name in source.picked_by)
    raise InputError(f"Say what to make the scenario from: {flags}.")
