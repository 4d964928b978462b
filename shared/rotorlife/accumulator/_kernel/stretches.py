"""An engine's data falls into stretches, told apart by raw values alone.

Nothing is carried from one stretch to the next except when the rotor was last seen at rest, so the store can recompute
a stretch by itself. The first two functions serve the store too, on arrays.
"""

from rotorlife.compiled.jit import Record, inlined, make_callable
from rotorlife.life.equation import Quantity


def is_turning(rules: Record, n2_pct: Quantity, egt_c: Quantity) -> Quantity:
    """Whether a raw sample may belong to a run."""
    by_speed = (n2_pct >= rules["stop_pct"]) & (n2_pct <= rules["n2_max_pct"])
    return by_speed | ((egt_c >= rules["egt_working_c"]) & (egt_c <= rules["egt_max_c"]))


def is_break(rules: Record, gap_s: Quantity, from_pct: Quantity, to_pct: Quantity) -> Quantity:
    """Whether two successive turning samples belong to different stretches."""
    at_idle = (from_pct <= rules["idle_max_pct"]) & (to_pct <= rules["idle_max_pct"])
    return (gap_s > rules["max_gap_s"]) | ((gap_s > rules["ground_gap_s"]) & at_idle)


make_callable(is_turning, is_break)


@inlined
def note_signs_of_life(engine: Record, rules: Record, time_s: int, n2_pct: float, egt_c: float) -> None:
    if is_turning(rules, n2_pct, egt_c):
        engine.turning_s, engine.turning_pct = time_s, n2_pct
    if rules.n2_min_pct <= n2_pct < rules.stop_pct:
        engine.stopped_s = time_s
