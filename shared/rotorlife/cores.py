"""How much work may run side by side."""

import os


def usable_cores(at_most: int) -> int:
    """Only Linux tells which cores a process may use."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, at_most)
