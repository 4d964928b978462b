"""How often the 90% intervals of `calibrate` hold the truth. Prints the table of docs/calibration.md."""

import argparse
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from rotorlife.calibration._fit import NoSolutionError
from support.calibration_trials import trial

# Failures, engines, standard deviation of N2 among them in %, true scatter, and when sets are first seen.
FLEETS = (
    (1, 1, 1, 0.3),
    (2, 2, 1, 0.3),
    (2, 20, 1, 0.3),
    (3, 3, 1, 0.2),
    (3, 20, 1, 0.2),
    (5, 20, 1, 0.2),
    (5, 20, 3, 0.05),
    (12, 30, 3, 0.2),
    (2, 20, 1, 0.3, (0.3, 1.0)),
    (5, 20, 1, 0.2, (0.3, 1.0)),
    (12, 30, 3, 0.2, (0.3, 1.0)),
    (12, 30, 1, 0.3, (0.6, 1.4)),
)
INTERVALS = ["reference_mpa", "beta", "scatter", "life"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=300)
    trials = parser.parse_args().trials
    print(f"| failures | engines | N2 spread, % | true scatter | first seen at | {' | '.join(INTERVALS)} | refused |")
    print("|---" * (6 + len(INTERVALS)) + "|")
    for number, fleet in enumerate(FLEETS):
        rng, held = np.random.default_rng(number), []
        for _ in range(trials):
            with suppress(NoSolutionError):
                held.append(trial(rng, *fleet))
        shares = pd.DataFrame(held, columns=INTERVALS).mean()
        first_seen = "{:.0%} to {:.0%}".format(*fleet[4]) if fleet[4:] else "new"
        coverages = ["" if np.isnan(share) else f"{share:.0%}" for share in shares]
        cells = [*fleet[:4], first_seen, *coverages, trials - len(held)]
        print(f"| {' | '.join(map(str, cells))} |", flush=True)


if __name__ == "__main__":
    main()
