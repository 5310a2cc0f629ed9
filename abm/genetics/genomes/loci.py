"""The markers or the haplotypes of a batch: how they are held, and room for new alleles."""

import math
from collections.abc import Sequence

import numpy as np

from abm.genetics.genomes import founding
from abm.genetics.genomes.counting import CELLS
from abm.genetics.genomes.store import (
    AT_ONCE,
    MIXED,
    NEVER,
    PACKED_CODES,
    PACKED_LOCI,
    SUMS,
    Alleles,
    with_rows,
)
from abm.genetics.settings import Frequencies
from abm.genetics.statistics import tally
from abm.random.streams import uniforms

CELLS_PER_ROW, FREE_CELLS = 4, 20_000  # for each locus; beyond these, counting afresh is better
MARGIN = 16  # codes kept spare, above and below


class Loci:
    """Codes are packed only while they fit in a byte, and counts kept up only while they are few.

    Neither changes a result. `held` is for the kernels.
    """

    def __init__(
        self,
        shape: tuple[int, int, int, int],
        keys: np.ndarray,
        mutation: float,
        stepwise: bool = False,
        packed: bool = False,
        tables: Sequence[Frequencies] = (),
    ) -> None:
        """`shape` is (censuses, sites, loci, copies). Alleles will be drawn from `tables`."""
        (censuses, self._sites, self.loci, copies), replicates = shape, len(keys)
        padded = packed * PACKED_LOCI * math.ceil(self.loci / PACKED_LOCI)
        spacing = 0.0 if mutation == 1 else -1 / math.log1p(-max(mutation, 1e-300))
        waits = np.minimum(-np.log(uniforms(keys, 1)[:, 0]) * spacing, NEVER)
        self.afresh = False  # whether each census must count them, as no counts are kept
        self.held = Alleles(
            packed=np.empty((replicates, 0, padded, copies), np.uint8),
            plain=np.empty((replicates, 0, 0 if packed else self.loci, copies), np.int32),
            base=np.zeros(self.loci, np.int64),
            fresh=np.ones((replicates, self.loci), np.int64),
            span=np.tile([PACKED_CODES, 0], (replicates, 1)),
            counts=np.zeros((replicates, self._sites, 0, padded or self.loci), np.int32),
            sums=np.zeros((replicates, self._sites + 1, SUMS), np.int64),
            censuses=np.zeros((censuses, replicates, self._sites + 1, SUMS), np.int64),
            spacing=spacing,
            stepwise=stepwise,
            luck=keys,
            wait=waits.astype(np.int64),
        )
        if tables:
            known = np.hstack([own.alleles[..., : 2 * self.loci : 2] for own in tables])
            self.held.base[:] = known.min(axis=(0, 1)) - MARGIN
            self.held.fresh[:] = known.max(axis=(0, 1)) + 1 - self.held.base
            self.held.span[:] = MARGIN, self.held.fresh.max()

    def read(self, r: int, rows: np.ndarray | int) -> np.ndarray:
        """Alleles by (animal, locus, copy)."""
        return self._genes[r, rows, : self.loci] + self.held.base[:, None].astype(np.int32)

    def write(self, r: int, rows: np.ndarray, alleles: np.ndarray) -> None:
        """Give these animals those alleles."""
        if alleles.size:
            held = self.held
            lowest = alleles.min(axis=(0, 2)) - held.base
            np.maximum(held.fresh[r], alleles.max(axis=(0, 2)) + 1 - held.base, out=held.fresh[r])
            held.span[r] = min(held.span[r, 0], lowest.min()), held.fresh[r].max()
            self.fit()
            self._genes[r, rows, : self.loci] = alleles - self.held.base[:, None].astype(np.int32)

    def draw(self, table: Frequencies, streams: np.ndarray, *animals: np.ndarray) -> None:
        """Draw alleles for animals, which are given as replicates, rows and sites."""
        self.fit()
        codes, genes = table.alleles.copy(), self._genes
        codes[..., : 2 * self.loci] -= self.held.base.repeat(2)
        scratch = np.empty(codes.shape[2], genes.dtype)
        founding.draw_alleles(genes, table._replace(alleles=codes), streams, *animals, scratch)

    def make_unique(self, replicates: np.ndarray, rows: np.ndarray) -> None:
        if self.loci:
            held, fresh = self.held, self.held.fresh
            genes = held.plain.shape[3] * np.bincount(replicates, minlength=len(fresh))
            np.minimum(held.span[:, 0], fresh.min(axis=1), out=held.span[:, 0])
            held.span[:, 1] = fresh.max(axis=1) + genes
            self.fit()
            founding.make_unique(self._genes, fresh, replicates, rows)

    def make_room(self, rows: int) -> None:
        packed, plain = (with_rows(genes, rows) for genes in self.held[:2])
        self.held = self.held._replace(packed=packed, plain=plain)

    def fit(self, may_stop_counting: bool = True) -> None:
        """Make room for the codes in `span`, and for the mutants of the next young."""
        held, lowest = self.held, int(self.held.span[:, 0].min())
        shift = MARGIN - lowest if lowest <= held.stepwise else 0
        needed = (
            int(held.span[:, 1].max()) + shift + 1 + (AT_ONCE if held.plain.shape[3] == 1 else 1)
        )
        if held.packed.shape[2] and needed > PACKED_CODES:
            self.held = held = held._replace(
                packed=held.packed[:, :, :0].copy(),
                plain=held.packed[:, :, : self.loci].astype(np.int32),
                counts=held.counts[..., : self.loci].copy(),
            )
        if shift:
            self._genes[:, :, : self.loci] += shift
            for codes, change in ((held.fresh, shift), (held.span, shift), (held.base, -shift)):
                codes += change
        wanted = codes = held.counts.shape[2] + shift
        if needed > codes or shift:
            wanted = CELLS * math.ceil(max(1.1 * needed + MARGIN, codes) / CELLS)
        wanted = min(wanted, PACKED_CODES) if held.packed.shape[2] else wanted
        if may_stop_counting and self._sites * wanted > CELLS_PER_ROW * self._rows + FREE_CELLS:
            self.afresh = self.loci > 0
        if self.afresh or not self.loci:
            self.held = held._replace(counts=held.counts[:, :, :0].copy())
        elif shift or wanted != codes:
            counts = np.zeros((*held.counts.shape[:2], wanted, held.counts.shape[3]), np.int32)
            counts[:, :, shift:codes] = held.counts[:, :, : wanted - shift]
            self.held = held._replace(counts=counts)

    def count_afresh(self, r: int, rows: np.ndarray, sites: np.ndarray) -> None:
        """Put right the last sums of a replicate's living, where no counts are kept."""
        found = tally(self.read(r, rows), sites, self._sites)
        sums = np.sum([found.mixed, found.alleles, found.squares], axis=(1, 2))
        self.held.sums[r, :, MIXED:] = sums.T

    @property
    def _genes(self) -> np.ndarray:
        return self.held.packed if self.held.packed.shape[2] else self.held.plain

    @property
    def _rows(self) -> int:
        return self.held.plain.shape[1]  # type: ignore[no-any-return]
