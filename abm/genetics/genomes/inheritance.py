"""Making the genes of young from their parents'. `rows` are those of a diary's births."""

import math

import numpy as np

from abm.genetics.genomes.lines import (
    BYTES,
    Line,
    equal,
    least,
    lesser,
    line_of,
    load,
    random_line,
    save,
    where,
)
from abm.genetics.genomes.mutation import is_full, mutate
from abm.genetics.genomes.store import (
    AHEAD,
    AT_ONCE,
    LABELLED_LOCI,
    PACKED_LOCI,
    Alleles,
    Descent,
    in_lines,
)
from abm.genetics.genomes.waiting import FATHER, MOTHER, Waiting, send_for_labels
from abm.intrinsics import few_turns, ones, prefetch
from abm.kernels import inlined, uint64
from abm.random.streams import GOLDEN


def make_luck(loci: int, descent_loci: int) -> np.ndarray:
    """Room for the random words of as many young as are taken at once, and a line to spare."""
    words = math.ceil(loci / PACKED_LOCI) + math.ceil(descent_loci / (2 * LABELLED_LOCI))
    return in_lines((AT_ONCE + BYTES // 8, words), np.uint64)


@inlined
def conceive(
    markers: Alleles,
    haplotypes: Alleles,
    r: int,
    waiting: Waiting,
    streams: np.ndarray,
    luck: np.ndarray,
) -> int:
    """Give all but labels. Return how many young are done. The others will be begun again.

    Each young has a row of `luck`: a word for each line of markers, and then its labels' words.
    """
    if is_full(haplotypes, r, AT_ONCE):  # so that they cannot stop short of the markers
        return 0
    rows, lines = waiting.births, -(-len(markers.base) // PACKED_LOCI)
    born, words = len(rows) // 3, luck.shape[1]
    for turn in range(AHEAD):
        send_for_labels(waiting, turn, MOTHER)
        send_for_labels(waiting, turn, FATHER)
    for i in range(0, born * words, BYTES // 8):
        few_turns()
        save(luck, i, random_line(streams[r] + uint64(i) * GOLDEN))
    packed, plain, maternal = markers.packed[r], markers.plain[r], haplotypes.plain[r]
    for line in range(lines):
        if packed.shape[1]:
            _pass_packed(packed, line, rows, luck)
        else:
            _pass_plain(plain, line, waiting, luck)
    for i in range(0, len(rows) if maternal.shape[1] else 0, 3):
        maternal[rows[i], 0, 0] = maternal[rows[i + 1], 0, 0]
    for own in (markers, haplotypes):
        born = mutate(own, r, rows[: 3 * born])
    streams[r] += uint64(born * words) * GOLDEN
    return born


@inlined
def _crossed(parents: tuple[Line, Line], eggs: np.uint64, sperm: np.uint64, half: int) -> Line:
    """Mendel's rules. A lane is a locus, half for each copy; a set bit moves a gene across."""
    (mother, father), low = parents, (1 << half) - 1
    egg, own = where(eggs, mother >> half, mother), where(sperm, father << half, father)
    return own ^ (own ^ egg) & low


@inlined
def _swapped(labels: Line) -> Line:
    """With each locus's two copies in each other's place."""
    return labels >> 16 | labels << 16


@inlined
def _family(rows: np.ndarray, i: int, size: int) -> tuple[int, int, int]:
    """Where the genes of a young, its mother and its father begin."""
    at = uint64(3 * i)
    return rows[at] * size, rows[at + uint64(1)] * size, rows[at + uint64(2)] * size


@inlined
def _pass_packed(genes: np.ndarray, line: int, rows: np.ndarray, luck: np.ndarray) -> None:
    size, first, born = 2 * genes.shape[1], line * BYTES, len(rows) // 3
    for i in range(born):
        for later in _family(rows, min(i + AHEAD, born - 1), size):
            prefetch(genes, later + first)
        (young, mother, father), bits = _family(rows, i, size), luck[i, line]
        parents = load(np.uint16, genes, mother + first), load(np.uint16, genes, father + first)
        save(genes, young + first, _crossed(parents, bits, bits >> uint64(32), 8))


@inlined
def _pass_plain(genes: np.ndarray, line: int, waiting: Waiting, luck: np.ndarray) -> None:
    """It uses its luck as `_pass_packed` does, so that packing changes no result."""
    size, flat, rows = 2 * genes.shape[1], genes.flat, waiting.births
    first, end = 2 * line * PACKED_LOCI, min(2 * (line + 1) * PACKED_LOCI, size)
    for i in range(len(rows) // 3):
        send_for_labels(waiting, AHEAD + i, MOTHER)
        (young, mother, father), bits = _family(rows, i, size), luck[i, line]
        for gene in range(first, end, 2):
            few_turns()
            egg = flat[uint64(mother + gene) + (bits & uint64(1))]
            sperm = flat[uint64(father + gene) + (~bits >> uint64(32) & uint64(1))]
            flat[uint64(young + gene)], flat[uint64(young + gene + 1)] = egg, sperm
            bits >>= uint64(1)


@inlined
def pass_labels(descent: Descent, r: int, waiting: Waiting, born: int, luck: np.ndarray) -> None:
    """To the first so many that were born. Also note their `matches` and `lowest` labels."""
    rows, births = waiting.births, waiting.lasting
    while len(births) and births[-1] >= born:
        births = births[:-1]
    labels, matches, lowest = descent.labels[r], descent.matches[r], descent.lowest[r]
    size, bits = 2 * labels.shape[1], luck.view(np.uint16)
    word = luck.shape[1] + labels.shape[1] // (-2 * LABELLED_LOCI)  # theirs are the last
    for turn in range(len(births)):
        i, ahead = births[turn], births[uint64(min(turn + AHEAD, len(births) - 1))]
        (young, mother, father), row = _family(rows, i, size), uint64(rows[uint64(3 * i)])
        later, halves = _family(rows, ahead, size), bits[uint64(i), uint64(4 * word) :]
        found, low = 0, line_of(np.uint32, 0xFFFFFFFF)
        for line in range(size // (2 * LABELLED_LOCI)):
            few_turns()
            first = line * 2 * LABELLED_LOCI
            both = load(np.uint32, labels, mother + first), load(np.uint32, labels, father + first)
            own = _crossed(both, uint64(halves[2 * line]), uint64(halves[2 * line + 1]), 16)
            for member in later:
                prefetch(labels, member + first)
            save(labels, young + first, own)
            hers, his = line_of(np.uint16, both[0]), both[1]
            found += ones(equal(hers, his) | equal(hers, _swapped(his)) << uint64(32))
            low = where(equal(_swapped(own), own), lesser(low, own), low)
        matches[row] = found
        for event in range(lowest.shape[1]):
            few_turns()
            rank = _lowest_match(labels, young, size, event) if event else least(low) >> 16
            lowest[row, event] = rank


@inlined
def _lowest_match(labels: np.ndarray, first: int, size: int, event: int) -> int:
    """The lowest rank that an event gives to a label with two copies, or else the highest rank."""
    lowest, mask = line_of(np.uint32, 0xFFFF), event * 40503 & 0xFFFF  # this keeps events apart
    for i in range(0, size, 2 * LABELLED_LOCI):
        few_turns()
        own = load(np.uint32, labels, first + i)
        lowest = where(equal(_swapped(own), own), lesser(lowest, own >> 16 ^ mask), lowest)
    return least(lowest)  # type: ignore[no-any-return]
