"""A sample of genotypes as the text that Genepop or STRUCTURE reads.

Genotypes are by (animal, locus, copy), negative where missing. `sites` has each animal's place in
`site_names`. A site with no animals is left out, since neither program takes an empty population.
"""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from scenarios.errors import InputError
from scenarios.results.run import RunTables

_MOST_ALLELES = 999


def sample_text(result: RunTables, variant: str | None, replicate: int, structure: bool) -> str:
    """A replicate's last sample, for Genepop or for STRUCTURE."""
    scenario = result.scenario
    sampled = [v.name for v in scenario.variants.values() if v.genetics and v.genetics.samples]
    name, last = variant or next(iter(sampled), None), scenario.run.replicates - 1
    if not (hasattr(replicate, "__index__") and 0 <= replicate <= last):
        raise InputError(f"replicate= is a whole number from 0 to {last:,}, and not {replicate!r}.")
    table = result.table("genotypes", name, replicate + 1)
    if name not in sampled:
        whose = f"The variant '{name}'" if sampled else "This run"
        raise InputError(f"{whose} took no genetic sample. Add [genetics.samples] to the scenario.")
    if table is None or (rows := table[table["replicate"] == replicate]).empty:
        raise InputError(
            f"Replicate {replicate} of '{name}' has no sample: none was due within the run, or "
            "there were no animals to take."
        )
    loci, names = list(rows["locus"].unique()), scenario.cycle.states.sites
    genotypes = rows[["maternal", "paternal"]].to_numpy().reshape(-1, len(loci), 2)
    sites = np.array([names.index(site) for site in rows["site"].iloc[:: len(loci)]])
    if structure:
        return structure_text(genotypes, sites, names, loci)
    title = f"{scenario.title}: {name}, replicate {replicate}, year {rows['year'].iloc[0]}"
    return genepop_text(genotypes, sites, names, title, loci)


def genepop_text(
    genotypes: np.ndarray,
    sites: np.ndarray,
    site_names: Sequence[str],
    title: str = "",
    loci: Sequence[str] = (),
) -> str:
    """Three digits for each allele, and a population for each site."""
    alleles, names = _numbered(genotypes), _locus_names(genotypes, loci)
    if alleles.max(initial=0) > _MOST_ALLELES:
        raise InputError(
            f"A locus has {alleles.max():,} alleles in this sample, and a Genepop file can hold "
            f"{_MOST_ALLELES}. Sample fewer animals, or save it for STRUCTURE."
        )
    lines = [" ".join(title.split()) or "Genotypes", *names]
    for _, animals in _by_site(sites, site_names):
        lines.append("Pop")
        for row, label in animals:
            lines.append(
                f"{label} , " + " ".join(f"{a:03}{b:03}" for a, b in alleles[row].tolist())
            )
    return "\n".join(lines) + "\n"


def structure_text(
    genotypes: np.ndarray, sites: np.ndarray, site_names: Sequence[str], loci: Sequence[str] = ()
) -> str:
    """The loci, then two rows for each animal: its label, its site from 1, and -9 for missing."""
    alleles, lines = _numbered(genotypes), [" ".join(_locus_names(genotypes, loci))]
    for site, animals in _by_site(sites, site_names):
        for row, label in animals:
            for copy in alleles[row].T.tolist():
                lines.append(f"{label} {site + 1} " + " ".join(str(a or -9) for a in copy))
    return "\n".join(lines) + "\n"


def _numbered(genotypes: np.ndarray) -> np.ndarray:
    """Alleles from 1, with 0 for missing. Where three digits allow, lengths keep their spacing."""
    numbered = np.zeros(genotypes.shape, dtype=np.int64)
    for locus in range(genotypes.shape[1]):
        typed = (genotypes[:, locus] >= 0).all(axis=1)
        own = genotypes[typed, locus]
        if own.size and np.ptp(own) >= _MOST_ALLELES:
            own = 1 + np.searchsorted(np.unique(own), own)
        elif own.size and not 1 <= own.min() <= own.max() <= _MOST_ALLELES:
            own = 1 + own - own.min()
        numbered[typed, locus] = own
    return numbered


def _by_site(
    sites: np.ndarray, names: Sequence[str]
) -> Iterator[tuple[int, list[tuple[int, str]]]]:
    """Each site that has animals, with their rows and labels."""
    for site, name in enumerate(map(_one_word, names)):
        if rows := np.flatnonzero(sites == site).tolist():
            yield site, [(row, f"{name}_{number}") for number, row in enumerate(rows, 1)]


def _locus_names(genotypes: np.ndarray, given: Sequence[str]) -> list[str]:
    return list(map(_one_word, given)) or [f"L{i + 1}" for i in range(genotypes.shape[1])]


def _one_word(name: str) -> str:
    return re.sub(r"[\s,;]+", "_", name)
