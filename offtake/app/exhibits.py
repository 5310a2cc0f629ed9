"""What any page shows, apart from its widgets."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Fact:
    """A figure in large type, with what it means."""

    value: str
    meaning: str
    alarming: bool = False


@dataclass(frozen=True)
class Chart:
    title: str
    svg: str


@dataclass(frozen=True)
class Drawing:
    """A figure of any shape. Its `description` is for those who cannot see it."""

    title: str
    description: str
    svg: str
    narrow: str = ""  # the same for a phone
    caption: str = ""
