"""What every row shares: its result, fair timing, and peak memory."""

import importlib
import multiprocessing
import re
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np

MEMORY_BOUND_MB = 1000
# How much more memory a ten times longer input may take and still be called flat.
FLAT = 1.25


class Figure(NamedTuple):
    what: str
    ours: str
    beside: str = ""
    ratio: str = ""
    target: str = ""
    met: bool | None = None


def figures_of(row: str) -> list[Figure]:
    return list(importlib.import_module(f"speed.{row}").figures())


def in_new_process(function: Callable, *arguments: object):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def best_seconds(contenders: dict[str, Callable[[], object]], rounds: int = 5) -> dict[str, float]:
    """The least processor time of each. They take turns, so that a busy spell slows all alike."""
    best = dict.fromkeys(contenders, float("inf"))
    for _ in range(rounds):
        for name, contender in contenders.items():
            started = time.process_time()
            contender()
            best[name] = min(best[name], time.process_time() - started)
    return best


def processor_ticks() -> np.ndarray:
    """Since the machine started, by kind. The last is what a virtual machine's host has withheld."""
    return np.array(Path("/proc/stat").read_text().split()[1:9], int)


def rate(samples: int, seconds: float) -> str:
    millions = samples / seconds / 1e6
    return f"{millions:.{0 if millions >= 20 else 1}f} M/s"


def peak_mb(pid: int | str = "self") -> float:
    """Unlike `getrusage`, it does not count the parent's memory at the time of the fork."""
    return int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1]) * 1024 / 1e6


def memory_figure(what: str, short_mb: float, long_mb: float) -> Figure:
    return Figure(
        f"{what}: peak memory",
        f"{long_mb:.0f} MB",
        f"a tenth of the input, {short_mb:.0f} MB",
        f"{long_mb / short_mb:.2f}×",
        "under 1 GB, flat",
        long_mb < MEMORY_BOUND_MB and long_mb < FLAT * short_mb,
    )
