"""Prints the table of docs/speed.md. Give names to run some rows only: `python benchmarks/speed counter ingest`.

A row is a module here with a function `figures`, and its name in ROWS. Each runs in a process of its own, so that
its peak memory is its own.
"""

import os
import re
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))
sys.path.insert(0, str(Path(__file__).parents[2] / "tests"))

from speed.measure import figures_of, in_new_process, processor_ticks
from speed.traces import has_nasa

ROWS = (
    "counter",
    "accumulator",
    "many_engines",
    "ingest",
    "exports",
    "raw_files",
    "status",
    "pages",
    "aging",
    "cores",
    "kafka_backfill",
    "json_http",
    "json_kafka",
    "json_live",
)


def main(rows: list[str]) -> None:
    if unknown := set(rows) - set(ROWS):
        sys.exit(f"there is no row {', '.join(sorted(unknown))}; choose from {', '.join(ROWS)}")
    processor = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    data = "the NASA flight's four engines, repeated" if has_nasa() else "simulated flights"
    print(f"{processor[1] if processor else os.uname().machine}, {len(os.sched_getaffinity(0))} cores; {data}.\n")
    print("| what | rotorlife | beside | ratio | target | met |\n|---|---|---|---|---|---|")
    stolen = []
    for row in rows or ROWS:
        before = processor_ticks()
        for *cells, met in in_new_process(figures_of, row):
            print("|", " | ".join([*cells, "" if met is None else "yes" if met else "**no**"]), "|", flush=True)
        spent = processor_ticks() - before
        stolen.append(f"{row} {spent[-1] / spent.sum():.0%}")
    print(f"\nProcessor time that the host of this virtual machine withheld: {', '.join(stolen)}.")


if __name__ == "__main__":
    main(sys.argv[1:])
