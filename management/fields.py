"""The kinds of number that the manager's settings take, and the table that holds them."""

from typing import Annotated

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo


def _evaluated(value: object, info: ValidationInfo) -> object:
    """Text stands for arithmetic on the scenario's parameters, so `--set` reaches any setting."""
    if isinstance(value, bool):
        raise ValueError("expected a number, not true or false")
    if isinstance(value, str) and info.context:
        return info.context["evaluate"](value)
    return value


Number = Annotated[float, BeforeValidator(_evaluated)]
Whole = Annotated[int, BeforeValidator(_evaluated)]
Amount = Annotated[Number, Field(ge=0, le=1e12)]
Factor = Annotated[Number, Field(ge=0, le=100)]
Cv = Annotated[Number, Field(ge=0, le=5)]
Share = Annotated[Number, Field(ge=0, le=1)]
Year = Annotated[Whole, Field(ge=-(10**6), le=10**6)]
Years = Annotated[Whole, Field(ge=0, le=10**6)]
FromOne = Annotated[Whole, Field(ge=1, le=10**6)]


class Settings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)
