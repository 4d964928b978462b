"""Names and numbers as the report writes them."""

import math
from datetime import UTC, datetime

MISSING = "–"


def visible(text: str) -> str:
    """Spells out what would hide or reorder text: controls, direction marks, and the bytes of a broken file name."""
    return text if text.isprintable() else "".join(it if it.isprintable() else ascii(it)[1:-1] for it in text)


def number(value: float | None, spec: str = ",.0f") -> str:
    return MISSING if value is None or math.isnan(value) else format(value, spec)


def share(value: float | None) -> str:
    """Of a life: to a tenth of a percent, or to two digits if it is smaller. No life model is better than that."""
    if value is None or math.isnan(value):
        return MISSING
    return f"{100 * value:#.2g}%" if 0 < value < 0.00995 else f"{value:,.1%}"


def life_used(value: float) -> str:
    """Rounded down near the end, so that 100% means that nothing is left."""
    return "<0.1%" if 0 < value < 0.001 else f"{min(value, 0.999) if value < 1 else value:,.1%}"


def coverage(value: float | None) -> str:
    """Rounded down, so that 100% means that no flight is missing."""
    return MISSING if value is None else "<1%" if 0 < value < 0.01 else f"{math.floor(100 * value)}%"


def counted(count: float, noun: str) -> str:
    return f"{count:,.0f} {noun}{'' if round(count) == 1 else 's'}"


def moment(epoch_s: float, pattern: str = "%Y-%m-%d") -> str:
    return MISSING if math.isnan(epoch_s) else datetime.fromtimestamp(epoch_s, UTC).strftime(pattern)
