"""What the accumulator tells the store: where the history is due to be brought up to date."""

from typing import NamedTuple

from rotorlife.spans import NO_SPANS, Spans


class Notices(NamedTuple):
    """The arguments of `Store.settle`."""

    complete: Spans = NO_SPANS
    growing: Spans = NO_SPANS

    @classmethod
    def concat(cls, *parts: "Notices") -> "Notices":
        return cls(Spans.concat(*(part.complete for part in parts)), Spans.concat(*(part.growing for part in parts)))
