"""Large jobs on several shards at once. Arrow, numpy and the kernel all release the interpreter's lock."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from rotorlife.cores import usable_cores

Job = TypeVar("Job")
Result = TypeVar("Result")

# Each holds a few hundred MB while it works.
_MOST_THREADS = 2
_FEWEST_SAMPLES = 1 << 20


def side_by_side(work: Callable[[Job], Result], jobs: Iterable[Job], samples: int) -> list[Result]:
    """The results in order. A failure is raised once the jobs under way have ended; the others are not begun."""
    if samples < _FEWEST_SAMPLES:
        return [work(job) for job in jobs]
    pool = ThreadPoolExecutor(usable_cores(_MOST_THREADS))
    try:
        return list(pool.map(work, jobs))
    finally:
        pool.shutdown(cancel_futures=True)
