"""Keeping a long job's memory flat."""

import pyarrow as pa


def release_freed_memory() -> None:
    """Each thread keeps what it has freed, which adds to the others' peak. The system's pool is numpy's too."""
    pa.default_memory_pool().release_unused()
    pa.system_memory_pool().release_unused()
