"""A sound engine up to today, and its fleet file, for tests that then spoil one thing."""

import numpy as np
import pandas as pd
import tomli_w

import rotorlife
from support.histories import BLADE, DISC, history

TODAY = pd.Timestamp.now("UTC").normalize().tz_localize(None)
PARTS = ("hpt_blade", "hpt_disc")


def ago(days):
    """As the fleet file takes it."""
    return (TODAY - pd.Timedelta(days=days)).isoformat()


def flown(days_ago, engine="E1", blade=1e-4, disc=4e-5, **columns):
    """A flight at 10:00 on each of these days."""
    days = np.array(days_ago, float)
    runs = history(
        {BLADE: np.broadcast_to(blade, len(days)), DISC: np.broadcast_to(disc, len(days))}, engine=engine, **columns
    )
    return runs.assign(start=(TODAY - pd.to_timedelta(days * 24 - 10, "h")).round("s").tz_localize("UTC"))


def daily(first=60, last=1):
    return list(range(first, last - 1, -1))


def fleet_file(folder, serials=("E1",), **lists):
    """These engines are mounted, and their parts were new. `lists` add to that or replace it."""
    sound = {
        "mountings": [{"engine": it, "aircraft": f"XX-{n}", "position": 1} for n, it in enumerate(serials)],
        "opening_balances": [{"engine": it, "part": part, "cycles": 0} for it in serials for part in PARTS],
    }
    (folder / "fleet.toml").write_text(tomli_w.dumps(sound | lists))
    return folder / "fleet.toml"


def doubts(store, fleet=None, by="engine"):
    """The names of the doubts of each engine, part or serial that has any."""
    found = {}
    for row in rotorlife.status(getattr(store, "path", store), fleet).to_dict("records"):
        for name in row["doubts"]:
            found.setdefault(row[by], set()).add(name)
    return found
