"""The forecast on NASA's C-MAPSS engines, through `ingest` and `status`. Prints a table of docs/forecast.md.

The file has a row for each flight of each engine, up to its failure: `engine`, `peak_n2_pct` and `peak_egt_c`.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import pandas as pd

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from support import worn_engines

SHARES = (0.5, 0.75, 0.9)
FORMATS = {"coverage": "{:.0%}", "error": "{:.0%}", "bias": "{:+z.0%}", "width": "{:.2f}"}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("engines", type=Path, metavar="FILE.csv")
    parser.add_argument("--repeats", type=int, default=1, help="fly each row so many times")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        worn_engines.fly(Path(folder), worn_engines.read_cmapss(arguments.engines), SHARES, arguments.repeats)
        scores = pd.concat(worn_engines.scores(Path(folder), share) for share in SHARES)
    print(f"| beside | {' | '.join(FORMATS)} |\n{'|---' * (1 + len(FORMATS))}|")
    for company, rows in scores.groupby(level=0, sort=False):
        cells = (", ".join(map(spec.format, rows[name])) for name, spec in FORMATS.items())
        print(f"| {company} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
