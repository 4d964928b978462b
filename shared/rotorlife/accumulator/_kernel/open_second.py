"""A second may come in several rows, such as N2 at .000 and EGT at .500, and a batch may end between them.

So an engine's newest second stays open until it has a plausible word of each channel, or a later second arrives. It
then holds the values that `SortedSamples.by_second` gives for the same rows in one batch.
"""

from rotorlife.accumulator._kernel.tally import Row
from rotorlife.compiled.jit import Record, inlined, make_callable
from rotorlife.samples import CHANNEL_TABLE, word_rank

make_callable(word_rank)

_N2_WORDS, _EGT_WORDS = CHANNEL_TABLE["n2_pct"].words, CHANNEL_TABLE["egt_c"].words


@inlined
def _ranks(n2_pct: float, egt_c: float) -> tuple[int, int]:
    return word_rank(n2_pct, _N2_WORDS), word_rank(egt_c, _EGT_WORDS)


@inlined
def is_whole(n2_pct: float, egt_c: float) -> bool:
    """Whether no later row of the same second could change these values."""
    n2_rank, egt_rank = _ranks(n2_pct, egt_c)
    return n2_rank + egt_rank == 0


@inlined
def add_to_second(engine: Record, row: Row) -> bool:
    """Open the row's second, or improve it if it is the open one. False if the row is too late to do either."""
    if not engine.has_open_second:
        if row.time_s <= engine.newest_s:
            return False
        engine.open_s, engine.open_pct, engine.open_egt_c, engine.open_marks = row
        engine.has_open_second = True
        return True
    n2_rank, egt_rank = _ranks(row.n2_pct, row.egt_c)
    open_n2_rank, open_egt_rank = _ranks(engine.open_pct, engine.open_egt_c)
    if row.time_s != engine.open_s or (n2_rank >= open_n2_rank and egt_rank >= open_egt_rank):
        return False
    if n2_rank < open_n2_rank:
        engine.open_pct = row.n2_pct
    if egt_rank < open_egt_rank:
        engine.open_egt_c = row.egt_c
    engine.open_marks |= row.flags
    return True
