"""Matching the stages of several matrices, and giving each a name that a scenario can use."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from abm.life_cycle.rates import OTHER
from abm.life_cycle.states import ALL
from offtake.importers.drafts import Account, unused
from offtake.importers.matrices.projection import Given
from scenarios.errors import InputError
from scenarios.readers import Matrix
from scenarios.readers.matrix_layout import label_key, matching, serials

LONGEST = 100


def align(
    years: Sequence[Given], given: Sequence[str] | None, account: Account
) -> tuple[tuple[str, ...], list[Given]]:
    """The stages' names, and every matrix with its stages in that order."""
    matrices = [matrix for year in years for matrix in year]
    first = matrices[0]
    for matrix in matrices:
        if matrix.values.shape != first.values.shape:
            raise InputError(
                f"{first.name} has {len(first.values)} stages, but {matrix.name} has "
                f"{len(matrix.values)}. Both need a row and a column for every stage, with 0 for "
                "each zero."
            )
    labelled = [matrix for matrix in matrices if matrix.labels]
    named = [matrix for matrix in labelled if serials(matrix.labels or ()) is None]
    lead = (named or labelled or matrices)[0]
    if not named and len(labelled) == len(matrices) and given is None:
        lead = _reordered(lead, np.argsort(serials(lead.labels or ()) or []).tolist())
    aligned = [year.each(lambda m: _in_order_of(lead, m, given, account)) for year in years]
    size = len(first.values)
    if given is not None:
        return _chosen(given, size), aligned
    if not lead.labels or (not named and _name_the_matrix(labelled)):
        return tuple(f"stage{number + 1}" for number in range(size)), aligned
    if lead.code_page and not all(map(str.isascii, lead.labels)):
        account.warnings.append(
            f"{lead.name} does not say how its accents are encoded, and was read as "
            f'{lead.code_page}. If the stages\' names look wrong, save it as "CSV UTF-8".'
        )
    return _usable(lead.labels, lead.name, account), aligned


def _name_the_matrix(matrices: Sequence[Matrix]) -> bool:
    """Whether headings that count are a matrix's own, as COMADRE's A1, U1 and F1 are."""
    firsts = [min(matrix.labels or ()) for matrix in matrices]
    return len(set(firsts)) > 1 or (len(firsts) == 1 and bool(re.fullmatch("(mat)?A1", firsts[0])))


def _in_order_of(
    lead: Matrix, matrix: Matrix, given: Sequence[str] | None, account: Account
) -> Matrix:
    if not (lead.labels and matrix.labels):
        return matrix
    order = matching(lead.labels, matrix.labels)
    if order is None and (places := serials(matrix.labels)):
        order = np.argsort(places).tolist()
    if order is not None:
        return _reordered(matrix, order)
    ours, theirs = (list(map(label_key, m.labels or ())) for m in (lead, matrix))
    moved = any(a != b and a in theirs for a, b in zip(ours, theirs, strict=True))
    if given is not None and not moved:
        account.notes.append(f"{matrix.name} was matched to {lead.name} by position, not by name.")
        return matrix
    absent = [label for label in lead.labels if label_key(label) not in theirs]
    fault = f"there is no stage '{absent[0]}', as there is" if absent else "the order is not that"
    advice = "" if moved else ", or give --stages to match them by position"
    raise InputError(
        f"{matrix.name}: {fault} in {lead.name}. Its stages are "
        f"{', '.join(matrix.labels[:20])}. Use the same names in both{advice}."
    )


def _reordered(matrix: Matrix, order: Sequence[int]) -> Matrix:
    return replace(
        matrix,
        values=matrix.values[np.ix_(order, order)],
        labels=matrix.labels and tuple(matrix.labels[place] for place in order),
        rows=tuple(matrix.rows[place] for place in order),
    )


def _chosen(given: Sequence[str], size: int) -> tuple[str, ...]:
    names = tuple(str(name).strip() for name in given)
    if isinstance(given, str) or len(names) != size:
        raise InputError(f"stages: give {size} different names, one for each stage in order.")
    for name in names:
        if names.count(name) > 1:
            raise InputError(
                f"stages: give {size} different names. '{name[:LONGEST]}' is repeated."
            )
        if name in (ALL, OTHER):
            raise InputError(
                f"stages: '{name}' has a meaning of its own in a scenario. Name that stage "
                f"differently, as in '{name.title()}'."
            )
        if not 1 <= len(name) <= LONGEST:
            raise InputError(f"stages: a name has 1 to {LONGEST} characters: '{name[:LONGEST]}'.")
    return names


def _usable(labels: Sequence[str], where: str, account: Account) -> tuple[str, ...]:
    """The labels, changed only where one is repeated, too long, empty or a scenario's own word."""
    short = [label if len(label) <= LONGEST else f"{label[:50].rstrip()}…" for label in labels]
    short = [name.title() if name in (ALL, OTHER) else name or "stage" for name in short]
    times, seen = Counter(short), Counter[str]()
    names: list[str] = []
    for name in short:
        seen[name] += 1
        numbered = f"{name[: LONGEST - 8]} {seen[name]}"
        names.append(name if times[name] == 1 else unused(numbered, [*short, *names], "."))
    if changed := [f"'{new}'" for new, old in zip(names, labels, strict=True) if new != old]:
        account.notes.append(
            f"{where}: stages need distinct names of at most {LONGEST} characters, other than "
            f"'{ALL}' and '{OTHER}', so some are renamed: {', '.join(changed[:20])}. "
            "To choose, give --stages."
        )
    return tuple(names)
