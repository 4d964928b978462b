"""Tables as JSON takes them, for commands and routes alike."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

Row = Mapping[str, Any]


def rows_of(frame: "pd.DataFrame") -> list[Row]:
    """With times as ISO 8601 text, and None for what is missing."""
    times = {str(name): frame[name].dt.strftime("%Y-%m-%dT%H:%M:%SZ") for name in frame.select_dtypes("datetimetz")}
    plain = frame.assign(**times).astype(object)
    return [
        {str(key): value for key, value in row.items()} for row in plain.where(frame.notna(), None).to_dict("records")
    ]
