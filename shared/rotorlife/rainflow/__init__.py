"""Incremental rainflow counting of exact values, after ASTM E1049.

The cycles do not depend on how the signal is cut into chunks, or on the counter being saved and restored.

>>> count_cycles([0, 9, 2, 5, 0])[["range", "count"]].tolist()
[(3.0, 1.0), (9.0, 0.5), (9.0, 0.5)]
"""

import struct
import zlib
from typing import Self

import numpy as np
import numpy.typing as npt

from rotorlife.compiled.jit import as_input
from rotorlife.rainflow.residue import BLOCK, CYCLE, POINT, count_signal

__all__ = ["Cycles", "RainflowCounter", "count_cycles"]

Cycles = npt.NDArray[np.void]
"""One element per cycle, with the fields `range`, `mean`, `count` (1 or 0.5), `start` and `end`.

`start` and `end` are the positions in the whole signal of the cycle's two reversals; of a plateau, its last sample.
"""

# The system may refuse a very large array even if little of it will be written.
_MOST_SAMPLES_AT_ONCE = 1 << 24
_SPARE_POINTS = 1 << 17
_MAGIC = b"RLRF"
_VERSION = 1
_HEADER = struct.Struct("<4sHdq")  # magic, version, gate, samples seen
_CHECKSUM = struct.Struct("<I")
_SAVED_POINT = POINT.newbyteorder("<")


class RainflowCounter:
    """Counts a signal that arrives in chunks. Reversals of `gate` or less are ignored, and NaN is skipped."""

    def __init__(self, gate: float = 0.0) -> None:
        if not 0 <= gate < np.inf:
            raise ValueError(f"gate must be zero or a positive number, not {gate}")
        self._gate = float(gate)
        self._stack = np.empty(0, POINT)
        self._depth = 0
        self._seen = 0

    def feed(self, chunk: npt.ArrayLike) -> Cycles:
        """Return the whole cycles that this chunk closed. A refused chunk leaves the counter as it was."""
        cycles, closed = self._count(chunk)
        return _cut(cycles, closed)

    def residue(self) -> Cycles:
        """The half cycles that `finish` would return now. The counter is not disturbed."""
        points = self._stack[: self._depth]
        first, second = points[:-1], points[1:]
        halves = np.empty(len(first), CYCLE)
        halves["range"] = np.abs(first["value"] - second["value"])
        halves["mean"] = 0.5 * (first["value"] + second["value"])
        halves["count"] = 0.5
        halves["start"], halves["end"] = first["at"], second["at"]
        return halves[halves["range"] > self._gate]

    def finish(self) -> Cycles:
        """Return the residue as half cycles, and start afresh."""
        halves = self.residue()
        self._depth = self._seen = 0
        return halves

    def to_bytes(self) -> bytes:
        """The state, in a versioned form whose size follows the residue."""
        points = self._stack[: self._depth].astype(_SAVED_POINT)
        body = _HEADER.pack(_MAGIC, _VERSION, self._gate, self._seen) + points.tobytes()
        return body + _CHECKSUM.pack(zlib.crc32(body))

    @classmethod
    def from_bytes(cls, saved: bytes) -> Self:
        """Restore what `to_bytes` returned. Raises ValueError on anything else."""
        if len(saved) < _HEADER.size + _CHECKSUM.size or saved[: len(_MAGIC)] != _MAGIC:
            raise ValueError("this is not the saved state of a rainflow counter")
        _, version, gate, seen = _HEADER.unpack_from(saved)
        if version != _VERSION:
            raise ValueError(f"the counter was saved in version {version}; this rotorlife reads version {_VERSION}")
        body, checksum = saved[: -_CHECKSUM.size], saved[-_CHECKSUM.size :]
        if _CHECKSUM.pack(zlib.crc32(body)) != checksum:
            raise ValueError("the saved state of the rainflow counter is damaged")
        counter = cls(gate)
        counter._stack = np.frombuffer(body, _SAVED_POINT, offset=_HEADER.size).astype(POINT)
        counter._depth, counter._seen = len(counter._stack), seen
        return counter

    def _count(self, chunk: npt.ArrayLike) -> tuple[Cycles, int]:
        """Room for the most cycles that there can be, and how many there are. Pages never written cost nothing."""
        signal = _as_signal(chunk)
        has_nan = not np.isfinite(signal).all()
        if has_nan and (is_infinite := np.isinf(signal)).any():
            raise ValueError(f"sample {self._seen + is_infinite.argmax()} is infinite; use NaN for a missing value")
        if len(signal) > _MOST_SAMPLES_AT_ONCE:
            starts = range(0, len(signal), _MOST_SAMPLES_AT_ONCE)
            cycles = np.concatenate([self.feed(signal[at : at + _MOST_SAMPLES_AT_ONCE]) for at in starts])
            return cycles, len(cycles)
        most_points = self._depth + len(signal)
        if most_points > len(self._stack):
            self._move_stack(most_points + self._depth)
        cycles, turns = np.empty(most_points // 2, CYCLE), np.empty(BLOCK + 1, np.int64)
        self._depth, closed = count_signal(
            signal, has_nan, self._seen, self._gate, self._stack, self._depth, turns, cycles
        )
        self._seen += len(signal)
        if len(self._stack) > 4 * self._depth + _SPARE_POINTS:
            self._move_stack(2 * self._depth)
        return cycles, closed

    def _move_stack(self, points: int) -> None:
        stack = np.empty(points, POINT)
        stack[: self._depth] = self._stack[: self._depth]
        self._stack = stack


def _as_signal(chunk: npt.ArrayLike) -> npt.NDArray[np.float64]:
    if isinstance(chunk, np.ma.MaskedArray):
        chunk = np.ma.filled(chunk.astype(np.float64), np.nan)
    signal = np.asarray(chunk, dtype=np.float64)
    if signal.ndim != 1:
        raise ValueError(f"the signal must have one dimension, not the shape {signal.shape}")
    return as_input(signal)


def _cut(cycles: Cycles, length: int) -> Cycles:
    """In place, for an array of which no view exists: copying the cycles would take as long as counting them."""
    cycles.resize(length, refcheck=False)
    return cycles


def count_cycles(signal: npt.ArrayLike, gate: float = 0.0) -> Cycles:
    """All cycles of a whole signal: the closed ones, then the residue as half cycles."""
    counter = RainflowCounter(gate)
    cycles, closed = counter._count(signal)
    halves = counter.finish()
    cycles = _cut(cycles, closed + len(halves))
    cycles[closed:] = halves
    return cycles
