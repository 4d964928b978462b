"""What each parameter ranged over, and the refusal of those that a wrong word or scale has made nonsense of."""

from collections import Counter

import numpy as np

from rotorlife.formats._arinc717.layout import Parameter
from rotorlife.formats._arinc717.words import Samples
from rotorlife.formats._source import ParameterRange
from rotorlife.samples import CHANNEL_TABLE

# No engine moves by this share of a channel's range from one sample to the next for long.
_LEAP_SHARE, _MOST_LEAPS_SHARE = 0.08, 0.3
_FEWEST_JUDGED = 20


class Tally:
    def __init__(self, parameter: Parameter) -> None:
        self._parameter, self._channel = parameter, CHANNEL_TABLE.get(parameter.channel)
        self._counts = Counter[str]()
        self._least, self._most = np.inf, -np.inf

    def add(self, samples: Samples) -> None:
        known = samples.values[~np.isnan(samples.values)]
        self._least, self._most = known.min(initial=self._least), known.max(initial=self._most)
        self._counts.update(all=len(samples.values), known=len(known), disagreeing=samples.disagreeing)
        if self._channel and self._channel.costs_life:
            # A dead sensor repeats one word, and a recorder pads with zeros. Cleaning deals with both.
            (low, high), recorded = self._channel.plausible, known[known != self._channel.padding]
            steps = np.abs(np.diff(recorded))
            is_outside = (steps > 0) & ((recorded[1:] < low) | (recorded[1:] > high))
            self._counts.update(judged=len(steps), moving=len(steps[steps > 0]), outside=int(is_outside.sum()))
            self._counts.update(leaps=int((steps > _LEAP_SHARE * (high - low)).sum()))

    def range(self) -> ParameterRange:
        counts, unit = self._counts, self._channel.unit if self._channel else ""
        least, most = (float(self._least), float(self._most)) if counts["known"] else (None, None)
        return ParameterRange(self._parameter.name, unit, counts["all"], counts["all"] - counts["known"], least, most)

    def fault(self) -> str | None:
        counts, name = self._counts, self._parameter.name
        if counts["disagreeing"] > counts["all"] / 2:
            return f"the overlap bits of {name} mostly disagree; check its words, bits and `overlap` in the layout"
        if counts["leaps"] > max(_FEWEST_JUDGED, _MOST_LEAPS_SHARE * counts["judged"]):
            return f"{name} leaps about as no engine does; check its word, bits and scale in the layout"
        if counts["outside"] > max(_FEWEST_JUDGED, counts["moving"] / 2):
            return f"{name} is mostly out of range, up to {self._most:g}; check its scale, sign and unit in the layout"
        return None
