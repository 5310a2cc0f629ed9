"""What the tables of a scenario file are made of."""

from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, StringConstraints

# A life's first entry is its arrival. Any later one that is not among these is its end.
LIVED_THROUGH = ("transition", "growth", "dispersal", "gave_birth", "paired", "widowed")


def _unreserved(cause: str) -> str:
    if cause in ("birth", "founder", *LIVED_THROUGH):
        raise ValueError(f"'{cause}' has a meaning of its own in the results. Choose another cause")
    return cause


Name = Annotated[str, StringConstraints(min_length=1, max_length=100, strict=True)]
Cause = Annotated[Name, AfterValidator(_unreserved)]
Age = Annotated[int, Field(ge=0)]
Rate = Any  # a number, a formula, or a table of rates by stage, weight class, sex, age or site
Stages = Name | Annotated[list[Name], Field(min_length=1)]


class Section(BaseModel):
    """A table in a scenario file, which has no keys but its own."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, strict=True)
