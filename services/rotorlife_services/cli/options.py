"""Options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from rotorlife.formats import ReadOptions
    from rotorlife.profile import Profile

EXIT_REFUSED = 1
EXIT_USAGE = 2


class Format(StrEnum):
    TABLE = "table"
    JSON = "json"
    CSV = "csv"


FormatOption = Annotated[Format, typer.Option("--format", help="With json or csv, standard output is the data alone.")]
StoreOption = Annotated[Path, typer.Option("--store", metavar="DIR", help="The store's folder.")]
ProfileOption = Annotated[
    str | None,
    typer.Option(
        "--profile", metavar="NAME|FILE", help="By default the store's own, or generic-turbofan for a new one."
    ),
]
AircraftOption = Annotated[
    str | None, typer.Option("--aircraft", metavar="TAIL", help="Engines without a serial become TAIL-1, TAIL-2...")
]
StartOption = Annotated[
    str | None, typer.Option("--start", metavar="TIME", help="When a recording with relative time began (ISO 8601).")
]
MappingOption = Annotated[
    Path | None, typer.Option("--mapping", metavar="FILE", help="Which column is which; `inspect` prints one.")
]


def read_options(aircraft: str | None, start: str | None, mapping: Path | None) -> "ReadOptions":
    from rotorlife.formats import ReadOptions, load_mapping, parse_start

    return ReadOptions(
        aircraft=aircraft,
        start=None if start is None else parse_start(start),
        mapping=None if mapping is None else load_mapping(mapping),
    )


def given_profile(name_or_path: str | None) -> "Profile | None":
    from rotorlife.profile import load_profile

    return None if name_or_path is None else load_profile(name_or_path)
