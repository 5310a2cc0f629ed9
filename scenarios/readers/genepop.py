"""Genepop files (Rousset 2008): a title, the loci, and then each population's animals."""

import os
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from scenarios.errors import InputError
from scenarios.readers.text import read_text

MAX_BYTES = 50_000_000
_PADDING = ' \t\u00a0,;"'  # what a spreadsheet leaves around a line
_BETWEEN = re.compile(r'[\s,;"]+')
_POP = re.compile(r"(?i)pop(?:\s+[^,]*)?")
_AS_TEXT = "A spreadsheet drops leading zeros unless the cells are formatted as text."


@dataclass(frozen=True, eq=False)
class Genepop:
    """The diploid loci of a file. `notes` says what was passed over or interpreted."""

    loci: tuple[str, ...]
    names: tuple[str, ...]  # of the animals
    genotypes: np.ndarray  # by (animal, locus, copy); -1 where missing
    populations: np.ndarray  # each animal's, from 0
    notes: tuple[str, ...]

    def frequencies(self) -> list[list[dict[int, float]]]:
        """Each allele's share, by population and locus. One not typed there has that of all."""
        found = []
        for population in range(self.populations.max() + 1):
            own = self.genotypes[self.populations == population]
            found.append(
                [
                    _shares(own[:, locus]) or _shares(self.genotypes[:, locus])
                    for locus in range(len(self.loci))
                ]
            )
        return found


class _Animal(NamedTuple):
    name: str
    population: int
    line: int
    codes: list[str]


def read_genepop(path: str | os.PathLike[str]) -> Genepop:
    """Read a file with two or three digits for each allele, and zeros for missing ones."""
    text = read_text(Path(path), MAX_BYTES)
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip(_PADDING)]
    first = next((i for i, (_, line) in enumerate(lines) if i and _is_pop(line)), None)
    if first is None:
        raise InputError(
            f"{path}: no line says 'Pop'. A Genepop file has a title, the names of the loci, and "
            "then 'Pop' on a line of its own before each population."
        )
    loci, animals = _loci(lines[:first]), _animals(lines[first:], str(path))
    if (held := {len(animal.codes) for animal in animals}) == {len(loci) + 1}:
        loci = _loci(lines[:first], titled=False) if lines[0][0] > 1 else loci  # a blank title
    for animal in (animal for animal in animals if len(animal.codes) != len(loci)):
        hint = " The first line is taken as the title, and the loci follow it." * (len(held) == 1)
        raise InputError(
            f"{path}, line {animal.line}: '{animal.name[:40]}' has {len(animal.codes)} genotypes, "
            f"but {len(loci)} loci are named.{hint}"
        )
    for name in (name for name, count in Counter(loci).items() if count > 1):
        raise InputError(f"{path}: two loci are named '{name[:40]}'. Give each its own name.")
    return _decoded(loci, animals, str(path))


def _is_pop(line: str) -> bool:
    return bool(_POP.fullmatch(line.strip(_PADDING)))


def _loci(lines: list[tuple[int, str]], titled: bool = True) -> list[str]:
    names = (name for _, line in lines[titled:] for name in re.split(r"[,;\t]", line))
    return [name.strip(_PADDING) for name in names if name.strip(_PADDING)]


def _animals(lines: list[tuple[int, str]], path: str) -> list[_Animal]:
    """An animal's genotypes may run on over several lines."""
    animals, opened = list[_Animal](), list[int]()
    for number, line in lines:
        if _is_pop(line):
            opened.append(number)
            continue
        name, comma, rest = line.partition(",")
        codes = _BETWEEN.split((rest if comma else line).strip(_PADDING))
        if comma:
            animals.append(_Animal(name.strip(_PADDING), len(opened) - 1, number, []))
        elif not animals or animals[-1].line < opened[-1] or not codes[0].isdigit():
            raise InputError(f"{path}, line {number}: a comma must follow the animal's name.")
        for code in filter(None, codes):
            if not re.fullmatch(r"[0-9]{1,6}", code):
                raise InputError(
                    f"{path}, line {number}: '{code[:40]}' is not a genotype, such as 0102 or "
                    "098102. Write zeros for a missing one."
                )
            animals[-1].codes.append(code)
    for empty in sorted(set(range(len(opened))) - {animal.population for animal in animals}):
        raise InputError(f"{path}, line {opened[empty]}: this population has no animals.")
    return animals


def _decoded(loci: list[str], animals: list[_Animal], path: str) -> Genepop:
    zeros_kept = any(code[0] == "0" != code for animal in animals for code in animal.codes)
    populations = np.array([animal.population for animal in animals])
    kept, columns, notes = [], [], []
    for locus, name in enumerate(loci):
        typed = [(animal.line, animal.codes[locus]) for animal in animals]
        width = _width([own for own in typed if int(own[1])], zeros_kept, name, path)
        numbers = np.array([int(code) for _, code in typed], dtype=np.int32)
        pairs = np.column_stack(np.divmod(numbers, 10 ** (width // 2)))
        whole = pairs.min(axis=1) > 0
        if 0 < width < 4 or not whole.any():
            why = "it has one allele for each animal" if 0 < width < 4 else "no animal was typed"
            notes.append(f"{path}: the locus {name} was left out, since {why}.")
            continue
        if halves := int((numbers[~whole] > 0).sum()):
            notes.append(f"{path}: at {name}, {halves} with one allele were taken as missing.")
        notes += [
            f"{path}: population {population + 1} was not typed at {name}, so it takes the "
            "frequencies of all the others."
            for population in np.setdiff1d(populations, populations[whole])
        ]
        kept.append(name)
        columns.append(np.where(whole[:, None], pairs, -1))
    if not kept:
        raise InputError(f"{path}: no locus has genotypes of two alleles, such as 0102 or 098102.")
    names = tuple(animal.name for animal in animals)
    return Genepop(tuple(kept), names, np.stack(columns, axis=1), populations, tuple(notes))


def _width(typed: list[tuple[int, str]], zeros_kept: bool, locus: str, path: str) -> int:
    """The digits in a locus's genotypes. Five can only be six that have lost a zero."""
    widths = [len(code) + (len(code) == 5 and not zeros_kept) for _, code in typed]
    usual = int(np.bincount(widths, minlength=1).argmax())
    for (line, code), width in zip(typed, widths, strict=True):
        if width != usual or width not in (2, 3, 4, 6):
            raise InputError(
                f"{path}, line {line}: '{code}' has {len(code)} digits. At {locus}, every genotype "
                f"must have 4, or every one 6. {_AS_TEXT}"
            )
    if typed and not zeros_kept and all(re.fullmatch(r".00?.", code) for _, code in typed):
        line, code = typed[0]
        raise InputError(
            f"{path}, line {line}: at {locus}, '{code}' seems to stand for "
            f"'{code.zfill(2 * len(code) - 2)}'. {_AS_TEXT}"
        )
    return usual


def _shares(genes: np.ndarray) -> dict[int, float]:
    alleles, counts = np.unique(genes[genes >= 0], return_counts=True)
    return dict(zip(alleles.tolist(), (counts / max(counts.sum(), 1)).tolist(), strict=True))
