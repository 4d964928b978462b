"""A spectrum as JSON, CSV or a picture, on standard output or in files that appear whole or not at all."""

import json
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rotorlife.errors import ConfigError
from rotorlife_services.cli.options import Format
from rotorlife_services.cli.output import csv_cells, print_rows, rows_of, tell

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from rotorlife.spectrum import RigSpectrum, Selection

_PICTURES = (".png", ".svg", ".pdf")
_IN_EVERY_CSV_ROW = ("profile", "calibrated", "unit")
_DOTS_PER_INCH = 110
# About a gigabyte of CSV.
_MOST_SAMPLES_UNASKED = 25_000_000


def check_targets(outs: Sequence[Path], **csv_by_option: Path | None) -> None:
    """Before the work, which may take minutes."""
    targets = [("out", path, [".csv", ".json", *_PICTURES]) for path in outs]
    targets += [(option, path, [".csv"]) for option, path in csv_by_option.items() if path is not None]
    for option, path, suffixes in targets:
        if path.suffix.lower() not in suffixes:
            raise ConfigError(f"--{option} {path}: the name must end in {' or '.join(suffixes)}")
        if path.is_dir():
            raise ConfigError(f"--{option} {path} is a folder; name a file")
        if sum(path.resolve() == other.resolve() for _, other, _ in targets) > 1:
            raise ConfigError(f"{path} is named twice; give each output a file of its own")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".rotorlife-{os.getpid()}.tmp")
    try:
        yield scratch
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)
    tell(f"Wrote {path}.")


def write_outputs(paths: Iterable[Path], print_data: Callable[[Format], None], draw: Callable[[], "Figure"]) -> None:
    for path in paths:
        suffix = path.suffix.lower()
        if suffix in _PICTURES:
            with replacing(path) as scratch:
                draw().savefig(scratch, format=suffix[1:], dpi=_DOTS_PER_INCH)
        else:
            with printing_to(path):
                print_data(Format(suffix[1:]))


@contextmanager
def printing_to(path: Path) -> Iterator[None]:
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file, redirect_stdout(file):
        yield


def write_cycles(path: Path, runs: Iterable["pd.DataFrame"]) -> None:
    with printing_to(path):
        for number, cycles in enumerate(runs):
            safe = cycles.assign(**dict(csv_cells({"engine": cycles["engine"].iloc[0]})))
            print(safe.to_csv(index=False, header=not number, date_format="%Y-%m-%dT%H:%M:%SZ"), end="")


def write_samples(path: Path, spectrum: "RigSpectrum", repeats: int | None) -> None:
    import pyarrow as pa

    from rotorlife.samples import CHANNELS
    from rotorlife_services.ingest.export import write_csv

    def with_blanks(block: pa.Table) -> pa.Table:
        values = {name: pa.array(block[name].to_numpy(), from_pandas=True) for name in CHANNELS}
        return pa.table({name: values.get(name, block[name]) for name in block.column_names})

    if repeats is None and spectrum.flights * spectrum.block_s > _MOST_SAMPLES_UNASKED:
        raise ConfigError(
            f"a block for each flight would be {spectrum.flights * spectrum.block_s:,} samples; "
            f"give --repeats 1 for one block, or --repeats {spectrum.flights} for all"
        )
    with replacing(path) as scratch:
        write_csv(scratch, map(with_blanks, spectrum.samples(repeats)))


def source_of(selection: "Selection") -> dict[str, Any]:
    return {
        "source": selection.describe(),
        "engines": list(selection.runs["engine"].unique()),
        "runs": len(selection.runs),
        "flights": selection.flights,
        "profile": selection.profile.name,
        "calibrated": selection.profile.calibrated,
    }


def print_sections(facts: Mapping[str, Any], sections: Mapping[str, "pd.DataFrame"], output_format: Format) -> None:
    """In JSON one object with a list for each section; in CSV one table with a `section` column."""
    rows = {name: rows_of(table) for name, table in sections.items()}
    if output_format is Format.JSON:
        print(json.dumps({**facts, **rows}, indent=2, allow_nan=False))
    else:
        common = {key: facts[key] for key in _IN_EVERY_CSV_ROW if key in facts}
        print_rows([{"section": name, **row, **common} for name in rows for row in rows[name]], output_format, ())
