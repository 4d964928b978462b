"""Plot a simulated airline flight and a helicopter sortie, optionally beside a NASA DASHlink recording."""

import argparse
import time
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.io import loadmat

from rotorlife.simulate import SimulatedEngine, simulate_flights

LABELS = {"n2_pct": "N2 (%)", "egt_c": "EGT (°C)", "tat_c": "TAT (°C)"}
DASHLINK_NAMES = {"n2_pct": "N2_1", "egt_c": "EGT_1", "tat_c": "TAT"}
TIMED_FLIGHTS = 1000

Flight = dict[str, np.ndarray]


def simulated_flight(engine: SimulatedEngine) -> Flight:
    samples = next(simulate_flights(engine, 1))
    return {channel: samples[channel].to_numpy() for channel in LABELS}


def recorded_flight(path: Path) -> Flight:
    recording = loadmat(path, simplify_cells=True)
    return {channel: recording[name]["data"][:: recording[name]["Rate"]] for channel, name in DASHLINK_NAMES.items()}


def samples_per_cpu_second(engine: SimulatedEngine) -> float:
    began_s = time.process_time()
    samples = sum(flight.num_rows for flight in simulate_flights(engine, TIMED_FLIGHTS))
    return samples / (time.process_time() - began_s)


def plot(flights: dict[str, Flight], out: Path) -> None:
    figure = Figure(figsize=(6 * len(flights), 6), layout="constrained")
    axes = figure.subplots(len(LABELS), len(flights), sharex="col", sharey="row", height_ratios=(2, 2, 1))
    for column, (title, flight) in zip(axes.T, flights.items(), strict=True):
        for panel, (channel, label) in zip(column, LABELS.items(), strict=True):
            panel.plot(np.arange(len(flight[channel])) / 60, flight[channel], linewidth=0.8)
            panel.set(ylabel=label, xlabel="minutes")
            panel.grid(alpha=0.3)
            panel.label_outer()
        column[0].set_title(title)
    figure.savefig(out, dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recording", nargs="?", type=Path, help="a DASHlink .mat file, whose first engine is plotted")
    parser.add_argument("--out", type=Path, required=True, help="the picture to write")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()

    flights = {arguments.recording.name: recorded_flight(arguments.recording)} if arguments.recording else {}
    for mission in ("airline", "helicopter"):
        engine = SimulatedEngine("SIM-0001", arguments.seed, mission)
        flights[f"simulated {mission}"] = simulated_flight(engine)
        print(f"{mission}: {samples_per_cpu_second(engine) / 1e6:.1f} million samples per CPU second")
    plot(flights, arguments.out)


if __name__ == "__main__":
    main()
