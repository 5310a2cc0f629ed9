"""Matrices from COMADRE or COMPADRE, with the credit that their licence asks for."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import numpy as np

from offtake.importers.drafts import Account, Draft, Question
from offtake.importers.matrices.choices import Choices
from offtake.importers.matrices.drafting import draft_from
from offtake.importers.matrices.projection import Given
from scenarios.errors import InputError
from scenarios.readers import Matrix
from scenarios.readers.comadre import Database, Record, read_database

MOST_LISTED = 200
_NAMES = ("SpeciesAccepted", "SpeciesAuthor", "CommonName")
_CREDITS = {
    "COMADRE": "Salguero-Gómez et al. 2016, doi:10.1111/1365-2656.12482",
    "COMPADRE": "Salguero-Gómez et al. 2015, doi:10.1111/1365-2745.12334",
}
_CAUTIONS = {
    ("MatrixComposite", "Seasonal"): "it covers one season only, so its λ is not the population's",
    ("MatrixFec", "No"): "the study did not measure fecundity",
    ("MatrixCaptivity", "C"): "the study was in captivity",
    ("StudiedSex", "M"): "it counts males only",
    ("StudiedSex", "M/F"): "the study has both sexes, and a matrix takes no account of mates",
}


def draft(
    *, comadre: str | os.PathLike[str], species: str | None = None, id: Any = None, **options: Any
) -> Draft:
    """The scenario for a species' only matrix, or for those that `id` picks."""
    choices, account = Choices(**options), Account()
    database = read_database(comadre)
    records = _picked(database, species, id)
    given = [_given(database, record, choices, account) for record in records]
    for record in records:
        account.read.append(f"Read {database.path}, matrix {_listed(record)}.")
        account.warnings += _cautions(record)
    title = records[0].about.get("SpeciesAccepted", choices.title)
    citation = _citation(database, records)
    account.read.append(citation)
    try:
        step = _step(database, records, choices, account)
    except Question:
        draft_from(given, choices, account, citation)  # A refusal spares the user the search.
        raise
    return draft_from(given, replace(choices, title=title, step=step), account, citation)


def _words(text: str) -> str:
    return " ".join(re.split(r"[\W_]+", text.casefold())).strip()


def _of_species(database: Database, species: str) -> list[Record]:
    """Those with the name, or with it as whole words: a species takes in its subspecies."""
    wanted = _words(species)
    found = [
        record
        for record in database.records
        if wanted and any(f" {wanted} " in f" {_words(record.about.get(n, ''))} " for n in _NAMES)
    ]
    if not found:
        known = {r.about[n] for r in database.records for n in _NAMES[::2] if n in r.about}
        close = get_close_matches(species.capitalize(), sorted(known), cutoff=0.75)
        hint = f"Did you mean {' or '.join(close)}?" if close else "Try its genus alone."
        raise InputError(f"{database.path}: there is no species '{species}'. {hint}")
    return found


def _picked(database: Database, species: str | None, ids: Any) -> list[Record]:
    if species is None and ids is None:
        doubt = f"{database.path} holds {len(database.records):,} matrices."
        raise Question(doubt, "species", "Which species", "Name one with --species.")
    matches = database.records if species is None else _of_species(database, species)
    if ids is None:
        if len(matches) == 1:
            return list(matches)
        lines = "".join(f"  {_listed(record)}\n" for record in matches[:MOST_LISTED])
        more = f"  and {len(matches) - MOST_LISTED:,} more\n" * (len(matches) > MOST_LISTED)
        raise Question(
            f"{database.path} has {len(matches):,} matrices for '{species}':\n{lines}{more}"
            "Several of one study can be its years.",
            "id",
            "Which (one number, or several as in 5,6,7 or 5-7)",
            f"Choose by the first number, as in --id {matches[0].id}, or several with commas.",
        )
    by_id, wanted = {record.id: record for record in database.records}, list(_ids(ids))
    for key in wanted:
        if key not in by_id:
            raise InputError(
                f"{database.path}: there is no matrix {key}. Leave out --id to list them."
            )
        if by_id[key] not in matches:
            raise InputError(
                f"{database.path}: matrix {key} is of {by_id[key].about.get('SpeciesAccepted')}, "
                f"not of '{species}'. Leave out --id to list that species' matrices."
            )
    records = [by_id[key] for key in wanted]
    if len({tuple(r.about.get("SpeciesAccepted", "").split()[:2]) for r in records}) > 1:
        raise InputError(f"{database.path}: matrices {', '.join(wanted)} are of different species.")
    return records


def _ids(given: Any) -> Iterator[str]:
    """Numbers and ranges, each of which may follow the database's name: COMADRE-3.0.1-605."""
    text = ",".join(map(str, np.atleast_1d(np.array(given, dtype=object))))
    for part in re.split("[,;]", text):
        found = re.fullmatch(r"(?i)(?:COMP?ADRE-[\w.]+-)?(\d{1,9})(?:-(\d{1,9}))?", part.strip())
        numbers = range(int(found[1]), int(found[2] or found[1]) + 1) if found else range(0)
        if not 1 <= len(numbers) <= 1000:
            raise InputError(f"--id {text}: give a matrix's number, or several, as in 5,6 or 5-7.")
        yield from map(str, numbers)


def _given(database: Database, record: Record, choices: Choices, account: Account) -> Given:
    names, (whole, *parts) = database.matrices(record)
    where = f"{Path(database.path).name}, matrix {record.id}"

    def matrix(values: np.ndarray, part: str = "") -> Matrix:
        return Matrix(f"{where}{part}", values, names, tuple(range(1, len(names) + 1)))

    # One unknown in A = U + F + C follows from the other three.
    unknown = (~np.isfinite(parts)).sum(axis=0)
    known = np.where(np.isfinite(parts), parts, 0)
    whole = np.where(np.isfinite(whole) | (unknown > 0), whole, known.sum(axis=0))
    for row, column in np.argwhere(~np.isfinite(whole)):
        raise InputError(
            f"{matrix(whole).where(row, column)}: the entry is missing from the database, as are "
            f"{(~np.isfinite(whole)).sum() - 1} others, so no λ can be worked out."
        )
    if choices.births not in (None, "none") or (unknown > 1).any() or not known.any():
        return Given(matrix(whole))
    if unknown.any():
        account.notes.append(f"{where}: entries missing from U, F or C are worked out from A.")
    filled = np.where(np.isfinite(parts), parts, (whole - known.sum(axis=0)).clip(0))
    return Given(matrix(whole), *(matrix(x, f" ({c})") for x, c in zip(filled, "UFC", strict=True)))


def _step(
    database: Database, records: Sequence[Record], choices: Choices, account: Account
) -> float | str:
    steps = {record.step for record in records}
    where = f"{database.path}, matrix {', '.join(record.id for record in records)}"
    if choices.step is not None:
        for step in steps:
            if step and not np.isclose(step, choices.years, rtol=0.01):
                account.warnings.append(
                    f"{where}: the database gives a step of {step:.4g} years, but --step "
                    f"{choices.step} is used."
                )
        return choices.step
    if len(steps) == 1 and (step := steps.pop()):
        return step
    raise Question(
        f"{where}: the database gives {'different time steps' if steps else 'no time step'}.",
        "step",
        "How many years is a step (such as 1, 5 or 1/12)",
        "Find it in the paper, and give it in years, as in --step 1.",
    )


def _cautions(record: Record) -> Iterator[str]:
    for (column, value), caution in _CAUTIONS.items():
        if record.about.get(column) == value:
            yield f"Matrix {record.id}: {caution}."
    treatment = record.about.get("MatrixTreatment", "Unmanipulated")
    if treatment != "Unmanipulated":
        yield f"Matrix {record.id} is under a treatment: {treatment}."


def _listed(record: Record) -> str:
    """What tells one matrix of a species from the others."""
    get = record.about.get
    authors = get("Authors", "").split(";")
    study = f"{authors[0]}{' et al.' * (len(authors) > 1)} {get('YearPublication', '')}".strip()
    years = "-".join(filter(None, (get("MatrixStartYear"), get("MatrixEndYear"))))
    kind = get("MatrixComposite", "").lower()
    step = f"step {record.step:.4g} y" if record.step else "step unknown"
    treatment = get("MatrixTreatment", "").replace("Unmanipulated", "")
    facts = get("SpeciesAccepted"), study, get("MatrixPopulation"), years, kind, treatment, step
    return f"{record.id}: " + ", ".join(filter(None, facts))


def _citation(database: Database, records: Sequence[Record]) -> str:
    columns = "Authors", "YearPublication", "Journal", "DOI.ISBN", "DOI_ISBN"
    papers = (", ".join(r.about[c] for c in columns if c in r.about) for r in records)
    credit = _CREDITS["COMPADRE" if "COMPADRE" in database.name.upper() else "COMADRE"]
    return (
        f"Source: {'. '.join(dict.fromkeys(papers))}. From {database.name} ({credit}), "
        f"matrix {', '.join(record.id for record in records)}, under CC BY-SA 4.0."
    )
