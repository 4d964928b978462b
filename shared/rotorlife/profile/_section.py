"""The base of every table in a profile."""

from itertools import pairwise
from typing import Annotated, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, model_validator

from rotorlife.life.equation import Table

Positive = Annotated[float, Field(gt=0)]
StressMpa = Annotated[float, Field(ge=1, le=10_000)]
MetalC = Annotated[float, Field(ge=-100, le=1500)]

# Dots separate part, location and mechanism in damage keys, so a name cannot hold one.
Name = Annotated[str, Field(pattern=r"^[\w-]+$")]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False, validate_default=True)

    def require_rising(self, *keys: str) -> None:
        for lower, higher in pairwise(keys):
            if getattr(self, lower) >= getattr(self, higher):
                raise ValueError(f"{lower} ({getattr(self, lower)}) must be below {higher} ({getattr(self, higher)})")

    def require_one_of(self, *keys: str) -> None:
        if sum(getattr(self, key) is not None for key in keys) != 1:
            raise ValueError(f"give either {' or '.join(keys)}")


class Tabulated(Section):
    """Two lists of one length, of which the first rises."""

    def columns(self) -> list[tuple[str, list[float]]]:
        return [(key, values) for key, values in self if isinstance(values, list)]

    def rows(self) -> Table:
        return np.column_stack([values for _, values in self.columns()]).astype(np.float64)

    @model_validator(mode="after")
    def _is_a_table(self) -> Self:
        (x_key, x), (y_key, y) = self.columns()
        if len(x) != len(y):
            raise ValueError(f"{x_key} has {len(x)} values and {y_key} has {len(y)}; they must have the same length")
        for lower, higher in pairwise(x):
            if lower >= higher:
                raise ValueError(f"{x_key} must rise, but {higher:g} follows {lower:g}")
        return self
