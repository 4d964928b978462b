"""`simulate`."""

from collections.abc import Iterable
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rotorlife_services.cli.output import tell, with_progress

if TYPE_CHECKING:
    import pyarrow as pa


class Mission(StrEnum):
    AIRLINE = "airline"
    HELICOPTER = "helicopter"


class FileType(StrEnum):
    CSV = "csv"
    PARQUET = "parquet"


def simulate(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Gets one file of samples per engine.")],
    engines: Annotated[int, typer.Option(metavar="N", min=1)] = 4,
    flights: Annotated[int, typer.Option(metavar="N", min=1, help="For each engine.")] = 10,
    seed: Annotated[int, typer.Option(metavar="N", min=0)] = 0,
    mission: Mission = Mission.AIRLINE,
    file_type: FileType = FileType.CSV,
) -> None:
    """Make up the recordings of a fleet. They describe no real engine."""
    from rotorlife.simulate import simulate_fleet, simulate_flights

    out.mkdir(parents=True, exist_ok=True)
    for engine in with_progress(simulate_fleet(engines, seed, mission.value), "Simulating"):
        _write_samples(out / f"{engine.serial}.{file_type}", simulate_flights(engine, flights), file_type)
    tell(f"Wrote {flights} flight(s) for each of {engines} engine(s) to {out}.")


def _write_samples(path: Path, tables: "Iterable[pa.Table]", file_type: FileType) -> None:
    import pyarrow as pa
    from pyarrow.csv import CSVWriter
    from pyarrow.parquet import ParquetWriter

    from rotorlife.samples import CHANNELS

    schema = pa.schema(
        [("engine", pa.string()), ("time", pa.timestamp("s", "UTC")), *((name, pa.float64()) for name in CHANNELS)]
    )
    with (CSVWriter if file_type is FileType.CSV else ParquetWriter)(str(path), schema) as writer:
        for table in tables:
            writer.write_table(table.select(schema.names).cast(schema))
