"""The base of every table in a profile."""

from itertools import pairwise
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

Positive = Annotated[float, Field(gt=0)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False, validate_default=True)

    def require_rising(self, *keys: str) -> None:
        for lower, higher in pairwise(keys):
            if getattr(self, lower) >= getattr(self, higher):
                raise ValueError(f"{lower} ({getattr(self, lower)}) must be below {higher} ({getattr(self, higher)})")
