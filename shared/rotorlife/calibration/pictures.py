"""A matplotlib figure of a creep fit. Save it with its `savefig`; no window or global setting is touched."""

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from rotorlife.calibration._creep_fit import CreepFit

__all__ = ["creep_picture"]

# Tests whose temperatures round to the same multiple of this share a line.
_ISOTHERM_STEP_C = 25
_Z_90 = 1.645


def creep_picture(fit: CreepFit) -> Figure:
    """The tests beside the curve at their temperatures, and each test's life against the fitted one."""
    figure = Figure(figsize=(11, 5.5), layout="constrained")
    figure.suptitle(f"{fit.material}: creep rupture, {len(fit.tests)} tests", parse_math=False)
    curves, lives = figure.subplots(1, 2, width_ratios=[3, 2])
    assert fit.curve.highest_mpa
    lowest_mpa, highest_mpa = fit.tests["stress_mpa"].min(), fit.tests["stress_mpa"].max()
    inside, beyond = np.geomspace(lowest_mpa, highest_mpa), np.geomspace(0.8 * lowest_mpa, fit.curve.highest_mpa, 200)
    isotherms = fit.tests.groupby((fit.tests["temperature_c"] / _ISOTHERM_STEP_C).round())
    colours = colormaps["plasma"](np.linspace(0, 0.85, len(isotherms)))
    for (_, tests), colour in zip(isotherms, colours, strict=True):
        temperature_c = tests["temperature_c"].mean()
        curves.loglog(fit.life_h(beyond, temperature_c), beyond, ":", color=colour)
        curves.loglog(fit.life_h(inside, temperature_c), inside, color=colour, label=f"{temperature_c:.0f} °C")
        curves.scatter(tests["hours"], tests["stress_mpa"], color=colour, edgecolors="black", zorder=3)
        lives.scatter(tests["fitted_hours"], tests["hours"], color=colour, edgecolors="black", zorder=3)
    span_h = np.array([fit.tests["hours"].min() / 5, fit.tests["hours"].max() * 5])
    curves.set(title="Dotted outside the tested stresses", xlabel="hours to rupture", ylabel="stress, MPa", xlim=span_h)
    curves.yaxis.set(
        major_locator=LogLocator(subs=(1, 2, 3, 5, 7)),
        major_formatter=FuncFormatter(lambda mpa, _: f"{mpa:g}"),
        minor_formatter=NullFormatter(),
    )
    curves.legend()

    reach = np.exp(_Z_90 * fit.life_scatter)
    lives.loglog(span_h, span_h, color="grey")
    lives.fill_between(span_h, span_h / reach, span_h * reach, color="grey", alpha=0.2, label="nine tests in ten")
    lives.set(title=f"Scatter of ln life: {fit.life_scatter:.2f}", xlabel="fitted hours", ylabel="tested hours")
    lives.legend()
    return figure
