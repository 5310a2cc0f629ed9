"""What a run gives back, and `offtake.read`."""

import copy
import os
import warnings
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from abm.errors import suggest
from scenarios.errors import InputError
from scenarios.fishery import Rule
from scenarios.frames import TABLES
from scenarios.scenario import Scenario
from scenarios.storage.files import folder_path, new_folder
from scenarios.storage.folder import SUMMARIES, Folder, locked, writing
from scenarios.storage.formats import to_arrow, to_csv, to_frame, to_parquet
from scenarios.storage.manifest import read_manifest
from scenarios.storage.parts import warnings_of
from scenarios.storage.stores import InMemory, OnDisk

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Result:
    """The tables of a run, from `offtake.run` or `offtake.read`. Each loads when first used."""

    def __init__(self, store: InMemory | OnDisk, rule: Rule | None = None) -> None:
        self._store = store
        self._rule = rule  # for the figures' matrix line; a stored run has only its name

    def __repr__(self) -> str:
        about, names = self._store.manifest, list(self._store.manifest["variants"])
        variants = ", ".join(names[:6]) + (f" and {len(names) - 6} more" if names[6:] else "")
        first = {entry.variant: entry for entry in reversed(self._store.entries)}.values()
        tables = [name for name in TABLES if any(self._store.has(e, name) for e in first)]
        return (
            f"<Result of {about['scenario']}{'' if self.complete else ' (incomplete)'}: "
            f"{about['replicates']:,} replicates of {about['years']:,} years, seed {self.seed}, "
            f"{about['engine']} engine, in {self.folder or 'memory'}\n"
            f" variants: {variants}\n tables: {', '.join([*SUMMARIES, *tables])}>"
        )

    @property
    def scenario(self) -> Scenario:
        """The scenario as it was run. Running it repeats the run."""
        return self._store.scenario

    @property
    def folder(self) -> Path | None:
        """Where the tables are stored, or None if they are in memory."""
        return self._store.folder

    @property
    def manifest(self) -> dict[str, Any]:
        """What was run, and with which versions: the contents of manifest.json."""
        return copy.deepcopy(self._store.manifest)

    @property
    def complete(self) -> bool:
        """False for the folder of an interrupted run."""
        return self._store.manifest["complete"]

    @property
    def seed(self) -> int:
        return self._store.manifest["seed"]

    @cached_property
    def variants(self) -> dict[str, dict[str, float]]:
        """Each variant's parameter values."""
        return copy.deepcopy(self._store.manifest["variants"])

    @property
    def warnings(self) -> list[str]:
        """What a reader of the results should know, such as a rate that left its range."""
        told = [*self._store.manifest["warnings"], *warnings_of(self._store.entries)]
        return list(dict.fromkeys(told))

    def table(
        self,
        name: str,
        variant: str | None = None,
        replicates: int | None = None,
        columns: Sequence[str] | None = None,
    ) -> pd.DataFrame | None:
        """A table, or only one variant, the first replicates or some columns; None if absent."""
        if name not in TABLES:
            raise InputError(f"There is no table '{name}'. {suggest(str(name), TABLES)}")
        if variant is not None and variant not in self.variants:
            hint = suggest(str(variant), self.variants)
            raise InputError(f"This run has no variant '{variant}'. {hint}")
        if replicates is not None and not (hasattr(replicates, "__index__") and replicates >= 1):
            raise InputError("replicates= is how many of the first replicates to take: 1 or more.")
        columns = [columns] if isinstance(columns, str) else columns
        return to_frame(self._parts(name, variant, replicates, columns), name)

    @cached_property
    def abundance(self) -> pd.DataFrame:
        """The animals at each census."""
        return self.table("abundance")

    @cached_property
    def flows(self) -> pd.DataFrame:
        """Arrivals and departures, by cause."""
        return self.table("flows")

    @cached_property
    def exposure(self) -> pd.DataFrame:
        """The animals available to each hazard or catch, and those taken."""
        return self.table("exposure")

    @cached_property
    def management(self) -> pd.DataFrame | None:
        """Surveys, limits and catches, if there is a manager."""
        return self.table("management")

    @cached_property
    def draws(self) -> pd.DataFrame | None:
        """Each replicate's values of the uncertain parameters, if any were drawn."""
        return self.table("draws")

    @cached_property
    def biographies(self) -> pd.DataFrame | None:
        """The events of individual lives, if they were recorded."""
        return self.table("biographies")

    @cached_property
    def outcomes(self) -> pd.DataFrame:
        """How each replicate turned out."""
        return self.table("outcomes")

    @cached_property
    def summary(self) -> pd.DataFrame:
        """Growth, final size, risk and catch, over the replicates."""
        return self._summarised("summary")

    @cached_property
    def differences(self) -> pd.DataFrame:
        """Each variant less the first, replicate by replicate."""
        return self._summarised("differences")

    def compare(self, baseline: str | None = None) -> pd.DataFrame:
        """The `differences` from another variant than the first."""
        from offtake.summary import compare

        return to_frame([to_arrow(compare(self, baseline))], "differences")

    def figures(self) -> dict[str, "Figure"]:
        """The report's Matplotlib figures, by name."""
        from offtake.report import figures

        return figures(self)

    def save(
        self, folder: str | os.PathLike[str], *, overwrite: bool = False, report: bool = True
    ) -> Path:
        """Write a results folder, which `offtake.read` opens, and return its path."""
        path, store = folder_path(folder), self._store
        if not self.complete:
            raise InputError(f"The run in {self.folder} is unfinished. Resume it first.")
        if isinstance(store, OnDisk):
            store.refuse_if_replaced()
            if path.exists() and path.samefile(store.root):
                return path
        manifest = store.manifest | {"complete": False, "files": []}
        with writing(path, manifest, overwrite=overwrite) as target:
            for batch in store.encoded():
                target.keep(batch)
            # Afresh, since a user may have changed this result's own tables.
            _finish(target, Result(store, self._rule), report)
        return path

    def report(self) -> Path:
        """Write report.html and its figures, and return its path.

        A result that is in memory is first saved in a new folder under `outputs`.
        """
        store = self._store
        if not isinstance(store, OnDisk):
            return self.save(new_folder(self.scenario.name)) / "report.html"
        with locked(store.root):
            store.refuse_if_replaced()
            folder = Folder(store.root, read_manifest(store.root) or {})
            _add_report(folder, Result(store, self._rule))
        return store.folder / "report.html"

    def _parts(
        self, name: str, variant: str | None, replicates: int | None, columns: Sequence[str] | None
    ) -> Iterator[pa.Table]:
        if isinstance(self._store, OnDisk):
            self._store.refuse_if_replaced()
        number = None if variant is None else list(self._store.manifest["variants"]).index(variant)
        for entry in self._store.entries:
            stop = entry.stop if replicates is None else min(replicates, entry.stop)
            wanted = number in (None, entry.variant) and entry.start < stop
            part = self._store.part(entry, name) if wanted else None
            if part is None:
                continue
            if stop < entry.stop:
                part = part.filter(pc.less(part["replicate"], stop))
            for column in columns or ():
                if column not in part.column_names:
                    hint = suggest(str(column), part.column_names)
                    raise InputError(f"The table '{name}' has no column '{column}'. {hint}")
            yield part if columns is None else part.select(list(columns))

    def _summarised(self, name: str) -> pd.DataFrame:
        if isinstance(self._store, OnDisk) and (stored := self._store.stored(name)) is not None:
            return stored
        if not self._store.entries:
            raise InputError(f"The run in {self.folder} has no finished batch. Resume it first.")
        from offtake.summary import summarise

        return to_frame([to_arrow(summarise(self))], name) if name == "summary" else self.compare()


def read(folder: str | os.PathLike[str]) -> Result:
    """The results in a folder. Its tables load when they are first used."""
    store = OnDisk(folder_path(folder))
    if not store.manifest["complete"]:
        done = sum(entry.stop - entry.start for entry in store.entries)
        total = len(store.manifest["variants"]) * store.manifest["replicates"]
        notice = (
            f"The run in {store.folder} is incomplete: it has {done:,} of its {total:,} "
            "replicates. Repeat its command with --resume to finish it."
        )
        store.manifest["warnings"].insert(0, notice)
        warnings.warn(notice, stacklevel=2)
    return Result(store)


def conclude(folder: Folder, scenario: Scenario, rule: Rule | None, report: bool) -> Result:
    """Summarise a folder that has all its batches, and mark it complete."""
    store = OnDisk(folder.path, scenario)
    result = Result(store, rule)
    _finish(folder, result, report, store)
    return result


def _finish(folder: Folder, result: Result, report: bool, store: OnDisk | None = None) -> None:
    for name in SUMMARIES:
        frame = getattr(result, name)
        folder.write(f"{name}.parquet", to_parquet(frame))
        folder.write(f"{name}.csv", to_csv(frame))
    folder.amend(complete=True, warnings=result.warnings)
    if store:
        store.manifest = folder.manifest
    if report:
        _add_report(folder, result)


def _add_report(folder: Folder, result: Result) -> None:
    from offtake.report import write_report

    folder.add_files(lambda draft: write_report(result, draft))
