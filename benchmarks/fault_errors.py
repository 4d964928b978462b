"""How far each kind of fault moves the damage of a DASHlink flight. Prints the table of docs/cleaning.md."""

import argparse
import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from support import faults
from support.flights import nasa_trace, runs_of

FAULTS = (
    faults.corrupt_value,
    faults.spikes_with_engine_off,
    faults.dropout,
    faults.zero_padded_egt,
    faults.thirty_gaps,
    faults.all_ones_words,
    faults.all_together,
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recordings", type=Path, help="the folder that holds the NASA flight")
    traces = [nasa_trace(parser.parse_args().recordings, position) for position in (1, 2, 3, 4)]
    print("| fault | creep, % | fatigue, % | both within 2% |\n|---|---|---|---|")
    for fault in FAULTS:
        errors_pct = []
        for trace in traces:
            (clean,) = runs_of(trace)
            for seed in range(100):
                (run,) = runs_of(fault(trace, np.random.default_rng(seed)))
                errors_pct.append([100 * (run[key] / clean[key] - 1) for key in ("creep", "fatigue")])
        ranges = [
            f"{min(column):+.1f} to {max(column):+.1f}".replace("-0.0", "+0.0")
            for column in zip(*errors_pct, strict=True)
        ]
        within = (np.abs(errors_pct) <= 2).all(axis=1)
        print(f"| {fault.__name__.replace('_', ' ')} | {' | '.join(ranges)} | {within.sum()} of {len(within)} |")


if __name__ == "__main__":
    main()
