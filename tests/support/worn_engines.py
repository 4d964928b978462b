"""Engines that were run to failure, flown through a store, to score forecasts that are made from their earlier flights.

An engine is a table with a row for each flight: its `peak_n2_pct` and `peak_egt_c`. Its blades get the opening damage
that makes them reach 1 at its last row. Engine types decide which engines learn from which.
"""

import numpy as np
import pandas as pd

import rotorlife
from rotorlife.samples import sample_table
from support.blade_failures import check_with, plateau
from support.commands import write_samples
from support.flights import START_S

EVERY_S = 6 * 3600
WHOLE = 1.0

_BALANCE = '[[opening_balances]]\npart = "hpt_blade"\nengine = "{}"\ncycles = 0\ndamage = {}\n'


def read_cmapss(path):
    return [rows for _, rows in pd.read_csv(path).groupby("engine")]


def serial(number, share):
    return f"U{number:03d}-AT-{share * 100:.0f}"


def fly(folder, engines, shares, repeats=1):
    """Ingests each engine whole and cut at each share. Each row is flown `repeats` times, at a cooler beta."""
    idle, by_n2, by_egt = (plateau(*peaks) for peaks in ((100, 600), (101, 600), (100, 601)))
    for number, rows in enumerate(engines):
        n2_pct, egt_c = rows[["peak_n2_pct", "peak_egt_c"]].to_numpy().repeat(repeats, axis=0).T[:, :, None]
        n2_pct = idle.n2 + (n2_pct - 100) * (by_n2.n2 - idle.n2)
        egt_c = idle.egt + (egt_c - 600) * (by_egt.egt - idle.egt)
        time_ms = 1000 * (START_S + EVERY_S * np.arange(len(n2_pct))[:, None] + np.arange(len(idle)))
        for share in (*shares, WHOLE):
            columns = (it[: int(share * len(n2_pct))].ravel() for it in (time_ms, n2_pct, egt_c))
            name = serial(number, share)
            write_samples(folder / "recordings" / f"{name}.parquet", sample_table(name, *columns))
    (folder / "profile.toml").write_text(check_with(beta=1.6 if repeats == 1 else 1.55).to_toml())
    rotorlife.ingest([folder / "recordings"], store=folder / "store", profile=folder / "profile.toml")


def scores(folder, share):
    """By who is beside them: the coverage, median error, bias and median width of the engines' forecasts.

    Beside worn engines, the even engines learn from the odd ones' whole lives and the odd ones from the even ones'.
    """
    totals = _blades(folder, "").sort_index()
    numbers = range(totals.index.str.endswith("-AT-100").sum())
    cut, whole = ([serial(number, it) for number in numbers] for it in (share, WHOLE))
    truth = totals["flights"][whole].to_numpy() - totals["flights"][cut].to_numpy()
    opening = dict(zip(cut + whole, np.tile(1 - totals["damage"][whole].to_numpy(), 2), strict=True))
    types_by_company = {
        "worn engines": {name: (n + (name in whole)) % 2 for names in (cut, whole) for n, name in enumerate(names)},
        "engines as old": dict.fromkeys(cut, 0),
        "no engine": dict(zip(cut, numbers, strict=True)),
    }
    found = {}
    for company, types in types_by_company.items():
        tables = [f"[engine_types.t{it}]\n" for it in set(types.values())]
        for name, it in types.items():
            tables += [f'[[engines]]\nserial = "{name}"\ntype = "t{it}"\n', _BALANCE.format(name, opening[name])]
        rows = _blades(folder, "".join(tables)).loc[cut]
        low, expected, high = (rows[f"remaining_flights{end}"] / truth - 1 for end in ("_low", "", "_high"))
        found[company] = {
            "coverage": ((low <= 0) & (high >= 0)).mean(),
            "error": expected.abs().median(),
            "bias": expected.median(),
            "width": (high - low).median(),
        }
    return pd.DataFrame(found).T


def _blades(folder, fleet):
    (folder / "fleet.toml").write_text(f"# A fleet.\n{fleet}")
    return rotorlife.status(folder / "store", folder / "fleet.toml").query("part == 'hpt_blade'").set_index("engine")
