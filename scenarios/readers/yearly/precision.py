"""The CV of an estimate, from whichever measure of precision stands beside it."""

import re
from collections.abc import Sequence
from dataclasses import replace
from statistics import NormalDist

import numpy as np

from management.reference_points import MAX_CV
from scenarios.errors import InputError
from scenarios.readers.cells import Cell, is_missing, is_number, shown, text_of
from scenarios.readers.yearly.choosing import Request, named_columns
from scenarios.readers.yearly.figures import as_written, in_percent, is_percent, scale_of
from scenarios.readers.yearly.headings import PRECISION, REMOVALS, Role, speaks_of
from scenarios.readers.yearly.table import Column, Table, listed

_RANGE = re.compile(r"[(\[]?(-?\d.*?) ?(?:[-–—;]|to|, ) ?(\d.*?)[)\]]?")
_PLUS_MINUS = re.compile(r"^(±|\+/-) ?")
_STATED_LEVEL = re.compile(r"(\d\d) ?(?:%|per ?cent) (?:\S+ )?(?:conf|cred|c\.?[il]|limit|interv)")
_CVS_IN_PERCENT = re.compile(r"(?i)\bCVs?\b[a-z ,(]{0,20}(%|per ?cent)")
_LEAST_CV = 0.001


def precision_of(
    table: Table, value: Column, rivals: Sequence[Column], request: Request
) -> list[Column]:
    """The columns that give the precision of `value`, and not that of one of its `rivals`."""
    if request.cv_column:
        named = named_columns(table, request.cv_column)
        return [c if c.is_precision else replace(c, parts=(*c.parts, "(CV)")) for c in named]
    found = []
    for column in table.having(*PRECISION):
        if not column.given and table.years:
            continue
        label = column.meaning.label
        alike = [c for c in table.figures if not c.is_precision and c.meaning.label == label]
        owners = [c for c in alike if label] or [c for c in alike if c in rivals] or rivals
        if speaks_of(column.heading, *REMOVALS) and not speaks_of(value.heading, *REMOVALS):
            continue
        if not label and len(rivals) > 1 and any(c.meaning.label for c in rivals):
            owners = rivals
        before = [c for c in owners if c.place <= column.place]
        if len(owners) > 1 and not before:
            raise InputError(
                f"{table.top}: {column} could belong to {listed(owners, 'or')}. Put it after its "
                f"own, or name it with {request.option('cv_column')}."
            )
        if (before[-1] if before else owners[0]) is value:
            found.append(column)
    return found


def read_cvs(
    table: Table, value: Column, estimates: np.ndarray, columns: list[Column], request: Request
) -> tuple[np.ndarray, list[Column]]:
    """Each estimate's CV, or NaN, and the columns used. A stated CV comes before a derived one."""
    measures = []
    for role in (Role.CV, Role.SE, Role.VARIANCE):
        if column := _one([c for c in columns if c.role is role], table, request):
            measures.append(([column], _from_spread))
    limits = [c for c in columns if c.role in (Role.LOWER, Role.UPPER, Role.INTERVAL)]
    measures += [(limits, _from_limits)] if limits else []
    cvs = np.full(len(estimates), np.nan)
    used: list[Column] = []
    for group, convert in measures:
        needed = np.isnan(cvs) & (estimates > 0)
        spare = bool(used) and not needed.any()
        try:
            with np.errstate(all="ignore"):
                found = convert(
                    table, value, estimates, group, replace(request, notes=[]) if spare else request
                )
        except InputError:
            if spare:
                continue
            raise
        for index in np.flatnonzero((found > 1.25 * cvs + 0.01) | (found < 0.8 * cvs - 0.01))[:1]:
            request.notes.append(
                f"{table.where(index)}: the CV is {cvs[index]:.2g} by {listed(used)}, which is "
                f"used, but {found[index]:.2g} by {listed(group)}."
            )
        if not spare:
            for index in np.flatnonzero(np.isnan(cvs) & ((found < 0) | (found > MAX_CV)))[:1]:
                advice = " If it is a percentage, write it as a fraction: 0.3 for 30%."
                raise InputError(
                    f"{table.where(index, group[0])}: a CV of {found[index]:g} is not from 0 to "
                    f"{MAX_CV:g}.{advice if group[0].role is Role.CV else ''}"
                )
            cvs, used = np.where(np.isnan(cvs), found, cvs), used + group
    return cvs, used


def _one(columns: list[Column], table: Table, request: Request) -> Column | None:
    plain = [c for c in columns if not (c.meaning.label or c.meaning.total or c.meaning.log)]
    if len(columns) > 1:
        advice = f"Name the one to use with {request.option('cv_column')}."
        if len(plain) != 1:
            raise InputError(f"{table.top}: {listed(columns)} each give the precision. {advice}")
        others = listed([column for column in columns if column is not plain[0]], "or")
        request.notes.append(f"{table.top}: {plain[0]} is used, and not {others}. {advice}")
    return next(iter(plain or columns), None)


def _without_sign(column: Column) -> Column:
    cells = (_PLUS_MINUS.sub("", c) if isinstance(c, str) else c for c in column.cells)
    return replace(column, cells=tuple(cells))


def _from_spread(
    table: Table, value: Column, estimates: np.ndarray, columns: list[Column], request: Request
) -> np.ndarray:
    column = _without_sign(columns[0])
    meaning = column.meaning
    relative = column.role is Role.CV or meaning.percent or any(map(is_percent, column.cells))
    if relative:
        return _fractions(table, column, request)
    if meaning.log:
        figures = as_written(table, column, request, counts=False)
        return _lognormal_cv(figures if column.role is Role.SE else np.sqrt(figures))
    figures = _like(table, value, estimates, column, request)
    cvs = figures / np.where(estimates > 0, estimates, np.nan)
    for index in np.flatnonzero((cvs > 0) & (cvs < _LEAST_CV))[:1]:
        raise InputError(
            f"{table.where(index, column)}: {shown(column.cells[index])} is too small for an "
            f"estimate of {estimates[index]:,.10g}. If it is a CV, head it CV. If it is on the "
            "log scale, head it 'log SE'."
        )
    return cvs


def _fractions(table: Table, column: Column, request: Request) -> np.ndarray:
    figures = as_written(table, column, request, counts=False)
    bare = figures[[not is_percent(cell) for cell in column.cells]] if len(figures) else figures
    bare = bare[bare > 0]
    if not len(bare):
        return figures
    percent = column.meaning.percent or any(map(_CVS_IN_PERCENT.search, table.prose))
    if percent and bare.max() < 1:
        # A workbook stores 30% as 0.3, and only .xlsx tells us how it was shown.
        request.notes.append(
            f"{table.top}: {column} says per cent, but its figures are read as fractions: "
            f"{bare[0]:g} is {bare[0]:.0%}."
        )
        return figures
    if not percent and bare.min() > MAX_CV and bare.max() <= 100:
        request.notes.append(
            f"{table.top}: {column} is read as per cent, since every figure is above {MAX_CV:g}: "
            f"{bare[0]:g} is {bare[0] / 100:g}."
        )
    elif not percent:
        return figures
    return in_percent(column, figures)


def _like(
    table: Table, value: Column, estimates: np.ndarray, column: Column, request: Request
) -> np.ndarray:
    """Figures in the estimates' units. Where those are in thousands, these may or may not be."""
    for index in [i for i, cell in enumerate(column.cells) if is_percent(cell)][:1]:
        raise InputError(f"{table.where(index, column)}: give a number, not a percentage.")
    scale = scale_of(table, value, replace(request, notes=[]))
    counts = scale == 1 and column.meaning.scale == 1 and value.role is not Role.INDEX
    figures = as_written(table, column, request, counts and _largest(estimates) > 1000)
    if column.role is Role.VARIANCE:
        figures = np.sqrt(figures)
    if column.meaning.scale != 1:
        return figures * column.meaning.scale
    return figures * (scale if _largest(figures) * scale < 30 * _largest(estimates) else 1)


def _largest(figures: np.ndarray) -> float:
    return float(np.nanmax(figures, initial=0))


def _lognormal_cv(sigma: np.ndarray) -> np.ndarray:
    return np.sqrt(np.expm1(sigma**2)) * np.sign(sigma)


def _from_limits(
    table: Table, value: Column, estimates: np.ndarray, columns: list[Column], request: Request
) -> np.ndarray:
    where = f"{table.top}: the CV comes from {listed(columns)}"
    ends = _ends(table, columns, request)
    level = _level(table, columns)
    figures = [_like(table, value, estimates, _without_sign(end), request) for end in ends]
    if len(figures) == 1:
        figures = [estimates - figures[0], estimates + figures[0]]
    lower, upper = figures
    for index in np.flatnonzero((lower > estimates) | (upper < estimates))[:1]:
        raise InputError(
            f"{table.where(index)}: the estimate, {estimates[index]:,.10g}, is not between its "
            f"limits, {lower[index]:,.10g} and {upper[index]:,.10g}."
        )
    z = NormalDist().inv_cdf(0.5 + (level or 95) / 200)
    # The estimate is the geometric mean of lognormal limits, and the midpoint of normal ones.
    geometric, middle = np.sqrt(lower * upper), (lower + upper) / 2
    lognormal = (lower > 0) & (abs(geometric - estimates) <= abs(middle - estimates))
    symmetric = (upper - np.where(lower == 0, 2 * estimates - upper, lower)) / (2 * z * estimates)
    cvs = np.where(lognormal, _lognormal_cv(np.log(upper / lower) / (2 * z)), symmetric)
    cvs[~(estimates > 0)] = np.nan
    shapes = {"lognormal" if shape else "symmetric" for shape in lognormal[~np.isnan(cvs)]}
    request.notes.append(
        f"{where}, taken as {listed(sorted(shapes), 'or')} {level or 95:g}% limits."
        + ("" if level else " If they are not 95% limits, say so in their headings.")
    )
    return cvs


def _ends(table: Table, columns: list[Column], request: Request) -> list[Column]:
    """The lower and upper limits, or the one column of a margin either side."""
    roles = [column.role for column in columns]
    if roles in ([Role.LOWER, Role.UPPER], [Role.INTERVAL, Role.INTERVAL]):
        return columns
    if roles == [Role.UPPER, Role.LOWER]:
        return columns[::-1]
    if roles != [Role.INTERVAL]:
        raise InputError(
            f"{table.top}: a CV needs one lower and one upper limit, and there "
            f"{'are' if columns[1:] else 'is only'} {listed(columns)}. Give a CV or an SE, or "
            f"name the pair with {request.option('cv_column')}."
        )
    column = columns[0]
    texts = [column.heading, *map(text_of, column.given)]
    if any(re.search(r"(?i)±|\+/-|margin", text) for text in texts):
        return columns
    pairs = [_two_ends(table, column, index) for index in range(len(column.cells))]
    return [replace(column, cells=tuple(pair[end] for pair in pairs)) for end in (0, 1)]


def _two_ends(table: Table, column: Column, index: int) -> tuple[Cell, Cell]:
    cell = column.cells[index]
    if is_missing(cell):
        return "", ""
    text = text_of(cell)
    found = _RANGE.fullmatch(text) or re.fullmatch(r"[(\[]([\d.]+),([\d.]+)[)\]]", text)
    if not found or is_number(cell):
        raise InputError(
            f"{table.where(index, column)}: {shown(cell)} is not an interval. Write both limits, "
            "as in 6300-19900, or ± before a margin."
        )
    return found[1], found[2]


def _level(table: Table, columns: list[Column]) -> float | None:
    """The interval's coverage in per cent. Limits headed 5% and 95% cover 90%."""
    levels = sorted({c.meaning.level for c in columns if c.meaning.level})
    if len(levels) == 2 and sum(levels) == 100:
        return levels[1] - levels[0]
    if len(levels) > 1 or (levels and levels[0] < 50):
        raise InputError(f"{table.top}: {listed(columns)} are not the ends of one interval.")
    stated = [float(n) for text in table.prose for n in _STATED_LEVEL.findall(text.casefold())]
    return next(iter(levels + stated), None)
