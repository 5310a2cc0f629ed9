"""What a run gives back, and `offtake.read`."""

import os
import warnings
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from offtake.analysis.summary.run import SummarisedRun
from offtake.views.source import Source
from scenarios.ensemble.runs import checked_workers
from scenarios.errors import InputError
from scenarios.language.scenario import Scenario
from scenarios.results.storage.edits import SUMMARIES
from scenarios.results.storage.files import folder_path, new_folder, write_atomically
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

    @cached_property
    def findings(self) -> list[str]:
        """What the run found, in three to five plain sentences."""
        from offtake.views.findings import findings

        return findings(Source(self._afresh()))

    def figures(self) -> dict[str, "Figure"]:
        """The report's Matplotlib figures, by name."""
        from offtake.views.report import figures

        return figures(self)

    def save_workbook(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
        """Write the findings and the tables as one Excel workbook, and return its path."""
        from offtake.views.workbook import workbook

        if not isinstance(path, str | os.PathLike) or Path(path).suffix.lower() != ".xlsx":
            raise InputError(f"A workbook's name ends in .xlsx, and {path!r} does not.")
        file = folder_path(path)
        if file.exists() and not overwrite:
            raise InputError(f"{file} exists. Choose another name, or add overwrite=True.")
        file.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(file, workbook(Source(self._afresh())))
        return file

    def save_genotypes(
        self,
        path: str | os.PathLike[str],
        *,
        variant: str | None = None,
        replicate: int = 0,
        overwrite: bool = False,
    ) -> Path:
        """Write one replicate's last genetic sample as a Genepop file, and return its path.

        A name that ends in .str or .stru gets STRUCTURE's format. By default the variant is the
        first that has a sample.
        """
        from scenarios.results.genotype_files import sample_text

        if not isinstance(path, str | os.PathLike):
            raise InputError(f"Give the name of a file, such as 'sample.gen', and not {path!r}.")
        file = folder_path(path)
        text = sample_text(self, variant, replicate, file.suffix.lower() in (".str", ".stru"))
        if file.exists() and not overwrite:
            raise InputError(f"{file} exists. Choose another name, or add overwrite=True.")
        file.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(file, text.encode())
        return file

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
            _finish(target, self._afresh(), report)
        return path

    def report(self, *, workers: int | None = None) -> Path:
        """Write report.html, its figures and its workbook, and return the page's path.

        A result that is in memory is first saved in a new folder under `outputs`.
        """
        store, workers = self._store, checked_workers(workers)
        if not isinstance(store, OnDisk):
            return self.save(new_folder(self.scenario.name)) / "report.html"
        with locked(store.root):
            store.refuse_if_replaced()
            folder = Folder(store.root, read_manifest(store.root) or {})
            _add_report(folder, self._afresh(), workers)
        tell_of_edits(folder)
        return store.folder / "report.html"

    def _afresh(self) -> "Result":
        """The same run, since a user may have changed this result's own tables."""
        return Result(self._store, self._rule)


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


def conclude(
    folder: Folder, scenario: Scenario, rule: Rule | None, report: bool, workers: int | None = 1
) -> Result:
    """Summarise a folder that has all its batches, and mark it complete."""
    store = OnDisk(folder.path, scenario)
    result = Result(store, rule)
    _finish(folder, result, report, store, workers)
    return result


def _finish(
    folder: Folder,
    result: Result,
    report: bool,
    store: OnDisk | None = None,
    workers: int | None = 1,
) -> None:
    for name in SUMMARIES:
        folder.write_summary(name, getattr(result, name))
    folder.amend(complete=True, warnings=result.warnings)
    if store:
        store.manifest = folder.manifest
    if report:
        _add_report(folder, result, workers)


def _add_report(folder: Folder, result: Result, workers: int | None) -> None:
    from offtake.views.report import write_report

    folder.add_files(lambda draft: write_report(result, draft, workers))
