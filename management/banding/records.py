"""What the observers write down: capture histories, and the m-arrays that summarise them."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

UNSEEN, YOUNG, ADULT = 0, 1, 2
LETTERS = "0YA"

# A bird's future depends only on which of these it was when last let go.
RELEASES = ("chick", "new adult", "recaptured adult")


@dataclass(frozen=True, eq=False)
class Histories:
    """One row per banded bird and one column per year, holding UNSEEN, YOUNG or ADULT.

    Every row has a capture, and only its first can be YOUNG.
    """

    codes: NDArray[np.int8]

    @property
    def years(self) -> int:
        return self.codes.shape[1]

    @property
    def banding_year(self) -> NDArray[np.intp]:
        return (self.codes != UNSEEN).argmax(axis=1)

    @property
    def banded_as_chick(self) -> NDArray[np.bool_]:
        return np.asarray((self.codes == YOUNG).any(axis=1))

    def age_first_seen(self) -> NDArray[np.float64]:
        """Each banded chick's age when first seen back; NaN if it never was, and for adults."""
        adult = self.codes == ADULT
        known = self.banded_as_chick & adult.any(axis=1)
        return np.where(known, adult.argmax(axis=1) - self.banding_year, np.nan)

    def strings(self) -> list[str]:
        """Histories such as 'Y000A0A'."""
        return ["".join(row) for row in np.array(list(LETTERS))[self.codes]]

    def m_array(self) -> NDArray[np.int64]:
        """Counts by kind of release, year of release, and year next seen.

        The extra last column counts the birds that were never seen again.
        """
        bird, year = np.nonzero(self.codes)
        first = np.diff(bird, prepend=-1) != 0
        last = np.diff(bird, append=len(self.codes)) != 0
        kind = np.where(self.codes[bird, year] == YOUNG, 0, np.where(first, 1, 2))
        counts = np.zeros((len(RELEASES), self.years, self.years + 1), dtype=np.int64)
        np.add.at(counts, (kind, year, np.where(last, self.years, np.roll(year, -1))), 1)
        return counts

    def mark_input(self) -> str:
        """The text of a multi-state input file for Program MARK: each history and its count."""
        heading = f"/* {self.years} occasions, 1 group, 2 states: Y young, A adult */\n"
        tally = sorted(Counter(self.strings()).items(), reverse=True)
        return heading + "".join(f"{history} {count};\n" for history, count in tally)
