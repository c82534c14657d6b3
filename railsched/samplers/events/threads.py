"""Sharing an annealer's reads among threads."""

from __future__ import annotations

import math
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext

from tqdm import tqdm

from railsched import clock

# Work is counted in slots times sweeps: the least that is worth a thread, the most in a batch
# (so that Ctrl-C and the deadline are soon heard), and the least that gets a progress bar.
_LEAST, _MOST, _LONG = 30_000, 2_000_000, 200_000_000


def run_reads(
    run: Callable[[int, int], None], reads: int, work: int, threads: int | None, deadline: float
) -> int:
    """Call ``run(first, stop)`` on batches of reads that each cost `work`; return how many ran.

    No batch but the first starts after the `deadline`, a value of `clock.now`.
    """
    if reads == 1 or reads * work < 2 * _LEAST:
        run(0, reads)
        return reads
    threads = min(threads or cores(), reads * work // _LEAST)
    size = max(1, min(math.ceil(reads / threads), _MOST // work))

    def batch(first: int) -> int:
        if first and clock.passed(deadline):
            return 0
        stop = min(first + size, reads)
        run(first, stop)
        return stop - first

    done = 0
    long = reads * work > _LONG
    progress = tqdm(total=reads, desc="annealing", unit="read", leave=False) if long else None
    # A pool for each call, unlike numba's own, is safe under threads and after a fork.
    with ThreadPoolExecutor(threads) as pool, progress or nullcontext():
        try:
            for count in pool.map(batch, range(0, reads, size)):
                if not count:
                    break
                done += count
                if progress:
                    progress.update(count)
        finally:
            pool.shutdown(cancel_futures=True)
    return done


def cores() -> int:
    """Return how many threads to use."""
    asked = os.environ.get("NUMBA_NUM_THREADS", "")
    if asked.isdecimal() and int(asked):
        return int(asked)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
