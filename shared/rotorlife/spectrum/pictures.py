"""A matplotlib figure for each spectrum. Save one with its `savefig`; no window or global setting is touched."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from rotorlife.spectrum._iso_life import STRENGTH_RATIO, iso_life_peak
from rotorlife.spectrum._matrix import LoadMatrix
from rotorlife.spectrum._rig import RigSpectrum
from rotorlife.spectrum._states import OperatingStates
from rotorlife.spectrum._verdict import verdict_of

__all__ = ["matrix_picture", "rig_picture", "states_picture"]

_BLUE, _ORANGE, _GREY, _RED = "#1f5fa8", "#d9822b", "#8a8f98", "#c0262d"


def matrix_picture(matrix: LoadMatrix, title: str = "") -> Figure:
    figure, unit = _figure(f"{matrix.quantity}: {title}" if title else matrix.quantity, 11, 8.5), matrix.unit_symbol
    (by_ends, by_range), (zero_based, levels) = figure.subplots(2, 2)
    _heat_map(figure, by_ends, matrix.valley_peak, ("valley", "peak"), matrix)
    _heat_map(figure, by_range, matrix.range_mean, ("mean", "range"), matrix)

    zero_based.set(
        title="Zero-based spectrum (Goodman)", xlabel="cycles at or above", ylabel=f"zero-based peak, {unit}"
    )
    table = matrix.zero_based[::-1]
    for column, label, colour in (("cycles", "plain", _BLUE), ("cycles_with_holds", "with holds", _ORANGE)):
        if table[column].notna().any():
            counts, peaks = table[column].cumsum().repeat(2), table[["peak_to", "peak_from"]].to_numpy().ravel()
            zero_based.semilogx(counts.where(counts > 0), peaks, color=colour, label=label)
            zero_based.legend()
    if table.empty:
        zero_based.text(0.5, 0.5, "this location has no Goodman line", ha="center", transform=zero_based.transAxes)

    time = matrix.time_at_level
    levels.barh(time["level_from"], time["seconds"] / 3600, matrix.bin_width, align="edge", color=_BLUE)
    levels.set(title="Time at each level", xlabel="hours", ylabel=f"level, {unit}")
    return figure


def states_picture(found: OperatingStates, title: str = "") -> Figure:
    figure = _figure(
        f"Operating states{', corrected to standard day' * found.standard_day}: {title}".rstrip(": "), 11, 7
    )
    panels = figure.subplot_mosaic([["plane", "elbow"], ["plane", "time"]], width_ratios=[7, 4])
    plane, small, states = panels["plane"], found.small_cycles, found.states
    first_pct, last_pct = max(small["valley_pct"].min() - 10, 0), max(found.cycles["peak_pct"].max(), 97) + 3
    _iso_life_lines(plane, first_pct, last_pct)
    larger = found.cycles[found.cycles["valley_pct"] > 0]
    plane.scatter(
        larger["valley_pct"], larger["peak_pct"], 16, _GREY, marker="x", linewidths=0.8, label="larger cycles"
    )
    colours = [f"C{state % 10}" for state in small["state"]]
    plane.scatter(
        small["valley_pct"],
        small["peak_pct"],
        3 + 60 * np.sqrt(small["seconds"] / small["seconds"].max()),
        colours,
        alpha=0.5,
        linewidths=0,
        label="small cycles and holds, by time",
    )
    plane.scatter(states["n2_pct"], states["n2_pct"], 70, "black", marker="+", label="states")
    for n2_pct in states["n2_pct"]:
        plane.annotate(f"{n2_pct:.1f}", (n2_pct, n2_pct), (8, -12), textcoords="offset points")
    plane.set(xlabel="valley, % N2", ylabel="peak, % N2", xlim=(first_pct, last_pct), ylim=(first_pct, last_pct))
    plane.legend(loc="lower right")

    curve = found.distortion
    panels["elbow"].plot(curve["states"], curve["rms_pct"], "o-", color=_BLUE)
    panels["elbow"].axvline(len(states), color=_ORANGE, linestyle="--")
    panels["elbow"].set(xlabel="number of states", ylabel="RMS distance from a state, % N2", ylim=(0, None))
    panels["elbow"].xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    panels["time"].barh(states.index, states["seconds"] / 3600, color=[f"C{state % 10}" for state in states.index])
    panels["time"].set_yticks(states.index, [f"{n2_pct:.1f}" for n2_pct in states["n2_pct"]])
    panels["time"].set(xlabel="hours", ylabel="state, % N2")
    return figure


def rig_picture(spectrum: RigSpectrum, title: str = "") -> Figure:
    figure, damage = _figure(f"Test spectrum, one block: {title}".rstrip(": "), 11, 8), spectrum.damage
    speed, egt, ratios = figure.subplots(3, height_ratios=[4, 2, 0.7 + 0.25 * len(damage)])
    samples = next(spectrum.samples(1))
    minutes = np.arange(len(samples)) / 60
    speed.plot(minutes, samples["n2_pct"].to_numpy(), color=_BLUE, linewidth=1)
    speed.set(ylabel="N2, %", xlim=(0, minutes[-1]))
    egt.plot(minutes, samples["egt_c"].to_numpy(), color=_ORANGE, linewidth=1)
    egt.set(xlabel="minutes", ylabel="EGT, °C", xlim=(0, minutes[-1]))
    if spectrum.steps["egt_c"].isna().all():
        egt.text(0.5, 0.5, "no EGT was recorded", ha="center", transform=egt.transAxes)
        egt.set_yticks([])

    rows, percent = np.arange(len(damage)), 100 * damage["ratio"].fillna(0)
    ratios.barh(rows, percent, 0.6, color=[_BLUE if matched else _RED for matched in damage["matched"]])
    labels = [
        ("unknown" if np.isnan(ratio) else f"{ratio:.1%}") + ("" if matched else f", {verdict_of(matched, ratio)}")
        for ratio, matched in zip(damage["ratio"], damage["matched"], strict=True)
    ]
    for row, label in enumerate(labels):
        ratios.annotate(label, (max(percent[row], 100), row), (4, 0), textcoords="offset points", va="center")
    ratios.axvline(100, color="black", linewidth=0.8)
    names = damage["part"] + "." + damage["location"] + "." + damage["mechanism"]
    ratios.set_yticks(rows, names, parse_math=False)
    ratios.set(
        xlabel="damage, % of the mean flight's", xlim=(0, 1.3 * max(percent.max(), 100)), ylim=(len(rows) - 0.5, -0.5)
    )
    return figure


def _figure(title: str, width_in: float, height_in: float) -> Figure:
    figure = Figure((width_in, height_in), layout="constrained")
    figure.suptitle(title, parse_math=False)
    return figure


def _heat_map(figure: Figure, axes: Axes, table: pd.DataFrame, names: tuple[str, str], matrix: LoadMatrix) -> None:
    table = table[table["cycles"] > 0]
    across, up = (np.rint(table[f"{name}_from"].to_numpy() / matrix.bin_width).astype(int) for name in names)
    size = max(across.max(), up.max()) + 1
    counts = np.full((size, size), np.nan)
    counts[up, across] = table["cycles"]
    extent = (0, size * matrix.bin_width) * 2
    norm = LogNorm(1, max(table["cycles"].max(), 10))
    figure.colorbar(
        axes.imshow(counts, norm=norm, origin="lower", extent=extent, interpolation="nearest"), label="cycles"
    )
    xlabel, ylabel = (f"{name}, {matrix.unit_symbol}" for name in names)
    axes.set(title=f"Cycles by {names[0]} and {names[1]}", xlabel=xlabel, ylabel=ylabel)


def _iso_life_lines(axes: Axes, first_pct: float, last_pct: float) -> None:
    valleys = np.linspace(first_pct / 100, np.sqrt(STRENGTH_RATIO), 200)
    axes.plot(100 * valleys, 100 * valleys, color="black", linewidth=0.6)
    for equivalent_pct in range(20, 101, 10):
        peaks_pct = 100 * iso_life_peak(valleys, equivalent_pct / 100)
        label = "iso-life lines, by zero-based peak" if equivalent_pct == 20 else None
        axes.plot(100 * valleys, peaks_pct, color=_GREY, linewidth=0.6, label=label)
        if peaks_pct[0] < last_pct - 2:
            axes.annotate(
                f"{equivalent_pct}", (first_pct, peaks_pct[0]), (3, 5), textcoords="offset points", color=_GREY
            )
