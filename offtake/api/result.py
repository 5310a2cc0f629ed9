"""What a run gives back, and `offtake.read`."""

import os
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from offtake.analysis.summary.run import SummarisedRun
from scenarios.errors import InputError
from scenarios.language.scenario import Scenario
from scenarios.results.storage.edits import SUMMARIES
from scenarios.results.storage.files import folder_path, new_folder
from scenarios.results.storage.folder import Folder, locked
from scenarios.results.storage.manifest import read_manifest
from scenarios.results.storage.stores import OnDisk
from scenarios.results.storage.writing import tell_of_edits, writing
from scenarios.results.tables import TABLES
from scenarios.simulation.management import Rule

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Result(SummarisedRun):
    """The tables of a run, from `offtake.run` or `offtake.read`. Each loads when first used."""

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

    def figures(self) -> dict[str, "Figure"]:
        """The report's Matplotlib figures, by name."""
        from offtake.views.report import figures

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
        manifest = store.manifest | {"complete": False, "files": [], "digests": {}}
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
        tell_of_edits(folder)
        return store.folder / "report.html"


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
        folder.write_summary(name, getattr(result, name))
    folder.amend(complete=True, warnings=result.warnings)
    if store:
        store.manifest = folder.manifest
    if report:
        _add_report(folder, result)


def _add_report(folder: Folder, result: Result) -> None:
    from offtake.views.report import write_report

    folder.add_files(lambda draft: write_report(result, draft))
