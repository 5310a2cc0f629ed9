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
