"""The steps from matrices as they were read to a scenario, and the account of it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from offtake.importers.drafts import Account, Draft
from offtake.importers.matrices.census import breeding_fates, sign_of_post_breeding
from offtake.importers.matrices.checks import check_births, checked, in_range
from offtake.importers.matrices.choices import MAX_MATRICES, Choices
from offtake.importers.matrices.projection import Given, Projection, growth_rate, mean_of
from offtake.importers.matrices.splitting import split
from offtake.importers.matrices.stages import align
from offtake.importers.matrices.writing import write
from scenarios.errors import InputError


def draft_from(
    given: Sequence[Given], choices: Choices, account: Account, citation: str = ""
) -> Draft:
    """A `citation` marks matrices from a database, whose compilers' split is not second-guessed."""
    if len(given) > MAX_MATRICES:
        raise InputError(f"There are {len(given)} matrices, above the limit of {MAX_MATRICES}.")
    if choices.order and len(given) == 1:
        raise InputError("--order is for several matrices, and there is only one.")
    given = [year.each(lambda matrix: in_range(matrix, account)) for year in given]
    names, given = align(given, choices.stages, account)
    if choices.transpose:
        given = [year.each(lambda matrix: matrix.transposed()) for year in given]
    given = split(given, names, choices, account, guess=not citation)
    years = [checked(year, names, choices, account) for year in given]
    check_births(years, given[0], choices, account)
    mothers = _mothers(years, names, choices.census, account)
    if choices.step is None:
        account.read.append("The step is taken to be one year.")
    initial = choices.counts(names)
    mean = mean_of(years)
    if isinstance(initial, int):
        account.warnings += _thin_start(mean, names, initial)
    account.table = _table(mean, names)
    account.result = _growth(years, choices)
    account = replace(
        account, notes=[*dict.fromkeys(account.notes)], warnings=[*dict.fromkeys(account.warnings)]
    )
    return Draft(write(years, names, mothers, initial, choices, account, citation), account)


def _mothers(
    years: Sequence[Projection], names: Sequence[str], census: str | None, account: Account
) -> np.ndarray:
    """The entries of U that a mother must follow to have young. With none, all mothers do."""
    mean = mean_of(years)
    if census == "after":
        fates = breeding_fates(years)
        account.read.append("The census is after breeding: only mothers that survive have young.")
        for j in np.flatnonzero(mean.fecundity.any(axis=0) & ~fates.any(axis=0)).tolist():
            account.warnings.append(
                f"'{names[j]}' has young but does not survive to the census, so the matrix does "
                "not say how many live to breed. Each is given a Poisson number of young, which "
                "has the right mean but may understate the risk of extinction."
            )
        return fates
    account.read.append("The census is taken to be before breeding, so every mother has her young.")
    sign = census is None and sign_of_post_breeding(mean.survival, mean.fecundity, names[0])
    if sign:
        account.warnings.append(
            f"The matrix looks post-breeding: {sign}. It is read as pre-breeding, which gives the "
            "same λ but can greatly understate the risk of extinction. Say --census after, or "
            "--census before."
        )
    return np.zeros(mean.survival.shape, dtype=bool)


def _thin_start(mean: Projection, names: Sequence[str], total: int) -> list[str]:
    """Among fish and seeds, a total that sounds large may hold no adult at all."""
    values, vectors = np.linalg.eig(mean.whole)
    stable = np.abs(vectors[:, values.real.argmax()])
    stable = total * stable / stable.sum()
    breeds = (mean.fecundity + mean.clonal).any(axis=0)
    if not (total and breeds.any()) or stable[breeds].sum() >= 1:
        return []
    return [
        f"In the stable structure, {stable.max():,.0f} of the {total:,} at the start are "
        f"'{names[stable.argmax()]}', and fewer than one is in a stage that breeds. Give --initial "
        "a larger total, or a number for each stage."
    ]


def _table(mean: Projection, names: Sequence[str]) -> list[list[str]]:
    parts = {"survival": mean.survival, "young": mean.fecundity}
    if mean.clonal.any():
        parts["clones"] = mean.clonal
    sums = [part.sum(axis=0) for part in parts.values()]
    rows = [[name, *(f"{part[j]:.6g}" for part in sums)] for j, name in enumerate(names)]
    return [["stage", *parts], *rows]


def _growth(years: Sequence[Projection], choices: Choices) -> list[str]:
    def rate(value: float) -> str:
        if choices.years == 1:
            return f"λ = {value:.4f} a year"
        with np.errstate(over="ignore"):
            yearly = np.float64(value) ** (1 / choices.years)
        return f"λ = {value:.4f} a step of {choices.years:.4g} years, or {yearly:.5g} a year"

    mean = growth_rate(mean_of(years).whole)
    if len(years) == 1:
        lines = [f"Its growth rate is {rate(mean)}."]
    else:
        lines = [f"{year.name} alone has {rate(growth_rate(year.whole))}." for year in years]
        lines.append(f"The mean matrix has {rate(mean)}.")
        if choices.order == "given":
            lines.append(f"They are used in turn, over and over, for {rate(_in_turn(years))}.")
        else:
            lines.append(
                "One is drawn at random each step. To use them in turn, add --order given."
            )
    if choices.years != 1:
        lines.append("In the scenario, its options and its results, each 'year' is one step.")
    return lines


def _in_turn(years: Sequence[Projection]) -> float:
    """The growth in a step, from the product over one round."""
    product, scale = np.eye(len(years[0].whole)), 1.0
    for year in years:
        product = year.whole @ product
        size = product.max() or 1.0
        product, scale = product / size, scale * size ** (1 / len(years))
    return float(scale * growth_rate(product) ** (1 / len(years)))
