"""Allele frequencies from a Genepop file, written into the `[genetics]` table that names it."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from abm.errors import ModelError, Place
from abm.life_cycle.rates import OTHER, require
from scenarios.errors import InputError


def inline_frequencies(
    genetics: object, sites: Sequence[str], locate: Callable[[object, Place], Path], place: Place
) -> None:
    """Replace `{ file = ..., sites = [...] }` by each site's frequencies."""
    for key in ("founders", "newcomers") if isinstance(genetics, dict) else ():
        assert isinstance(genetics, dict)
        given, at = genetics.get(key), (*place, key)
        if isinstance(given, str) and Path(given).suffix:
            raise ModelError(f'name a file as {{ file = "{given[:80]}" }}.', at)
        if isinstance(given, dict) and isinstance(given.get("file"), str):
            genetics[key], notes = _frequencies(given, sites, locate(given["file"], at), at)
            if notes:
                genetics["notes"] = [*genetics.get("notes", ()), *notes]


def _frequencies(
    given: dict[str, Any], sites: Sequence[str], path: Path, at: Place
) -> tuple[dict[str, Any], list[str]]:
    from scenarios.readers.genepop import read_genepop  # slow to import, and seldom needed

    for key in given:
        require(key, ["file", "sites"], "setting", at)
    try:
        found = read_genepop(path)
    except InputError as error:
        raise ModelError(str(error), at) from None
    count, notes = int(found.populations.max()) + 1, list(found.notes)
    named = given.get("sites", [OTHER] * count if 1 in (count, len(sites)) else list(sites))
    if not (isinstance(named, list) and len(named) == count and {*map(type, named)} == {str}):
        raise ModelError(
            f"{path.name} has {count} populations. Name the site of each in order, as in "
            f'sites = ["north", "south"]. Those with the same site are pooled.',
            at,
        )
    for name in named:
        require(name, [*sites, OTHER], "site", (*at, "sites"))
    if "sites" not in given and count > 1:
        # Genepop knows a population by its last animal.
        last = dict(zip(found.populations.tolist(), found.names, strict=True)).values()
        pairs = ", ".join(f"'{animal}' at {site}" for animal, site in zip(last, named, strict=True))
        how = "pooled" if len(sites) == 1 else f"given to the sites in order ({pairs})"
        notes.append(f"{path}: its {count} populations were {how}. 'sites' can say otherwise.")
    distinct = list(dict.fromkeys(named))
    pooled = replace(
        found, populations=np.array([distinct.index(n) for n in named])[found.populations]
    )
    return {
        site: {
            locus: {str(allele): round(share, 9) for allele, share in shares.items()}
            for locus, shares in zip(found.loci, by_locus, strict=True)
        }
        for site, by_locus in zip(distinct, pooled.frequencies(), strict=True)
    }, notes
