"""`offtake reproduce`: the published results, computed afresh."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from offtake.cli.common import JsonOption, print_json, print_table
from offtake.papers import PAPERS
from offtake.views.printing import say
from offtake.views.progress import is_watched
from scenarios.results.storage.files import folder_path, new_folder

if TYPE_CHECKING:
    from offtake.papers.scorecard import Reproduction


def command(
    paper: Annotated[
        str | None,
        typer.Argument(metavar="[PAPER]", help=f"One of {', '.join(PAPERS)}. By default, all."),
    ] = None,
    out: Annotated[
        str | None,
        typer.Option(metavar="DIR", help="The report's folder. By default, a new one in outputs."),
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace an earlier report in --out.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Recompute five papers' results and two sets of trials, and score them."""
    from offtake.papers import scorecard

    papers, done = scorecard.papers_named(paper), []
    if out is not None:
        scorecard.check_folder(folder_path(out), overwrite)
    with _folder(out) as folder:
        for number, name in enumerate(papers, 1):
            done.append(_reproduce(name, f"[{number}/{len(papers)}] {PAPERS[name]}"))
            if not as_json:
                _print_claims(done[-1])
        say("Drawing the figures", error=True)
        scorecard.check_folder(folder, overwrite)  # minutes have passed
        page = scorecard.write_report(done, folder)

    counts = scorecard.tally([claim for one in done for claim in one.claims])
    if as_json:
        print_json(scorecard.records(done))
    verdict = "{reproduced} reproduced, {differs} differing from the paper, {failed} failed."
    say(f"{verdict.format(**counts)}\nReport: {page}", error=as_json)
    if counts["failed"]:
        raise typer.Exit(1)


@contextmanager
def _folder(out: str | None) -> Iterator[Path]:
    """Make the folder first, so that a bad one wastes no time; take it back if it stays empty."""
    is_new = out is None or not folder_path(out).exists()
    folder = new_folder("papers") if out is None else folder_path(out)
    folder.mkdir(parents=True, exist_ok=True)
    try:
        yield folder
    finally:
        if is_new:
            with suppress(OSError):
                folder.rmdir()


def _reproduce(paper: str, heading: str) -> "Reproduction":
    from offtake.papers.scorecard import reproduce

    if not is_watched():
        say(heading, error=True)
        return reproduce(paper)

    def show(claims: int, figures: int) -> None:
        print(
            f"\r{heading}: {claims} claims, {figures} figures", end="", file=sys.stderr, flush=True
        )

    show(0, 0)
    try:
        return reproduce(paper, show)
    finally:
        say(error=True)


def _print_claims(one: "Reproduction") -> None:
    from offtake.papers.scorecard import HEADER, cells, explanation

    say(f"\n{one.citation}\n")
    print_table(HEADER, map(cells, one.claims))
    for claim in one.claims:
        if why := explanation(claim):
            say(f"- {claim.claim}: {why}")
    say()
