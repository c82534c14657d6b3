"""Drawing reads in batches, so that a time limit or Ctrl-C keeps the shots so far."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Iterator
from typing import TypeVar

from railsched import clock

Item = TypeVar("Item")

# Seconds: the intended length of a batch, and how far past the deadline a first one may end.
_BATCH, GRACE = 3.0, 0.6


def batch_sizes(
    reads: float, sweeps: int, pace: float, deadline: float
) -> Iterator[tuple[int, int]]:
    """Yield the reads and sweeps of each batch, to be run before the next is asked for.

    `pace` is a guess at the seconds that a sweep takes. Reads are shortened while a whole one
    might not fit before the `deadline`. With time to spare the sizes depend on no clock.
    """
    usual, quickest = max(1, int(_BATCH / (pace * sweeps))), math.inf
    room = max(deadline - clock.now(), GRACE) / (4 * pace)
    while reads > 0:
        length = max(1, int(min(sweeps, room)))
        count, began = max(1, int(min(reads, usual, room / length))), clock.now()
        yield count, length
        now = clock.now()
        room = 0.8 * (deadline - now) * count * length / (now - began + 1e-9)
        reads, quickest = reads - count, min(quickest, now - began)
        if deadline - now < min(quickest, _BATCH) / 2:
            return


def gather(items: Callable[[], Iterator[Item]], deadline: float) -> tuple[list[Item], bool]:
    """Return the items made by the `deadline`, and whether Ctrl-C came first.

    Ocean's samplers cannot be stopped within a call, so they work in a thread that can be left
    to finish its batch alone.
    """
    made: list[Item] = []
    errors: list[Exception] = []
    done = threading.Event()

    def work() -> None:
        try:
            for item in items():
                made.append(item)
                if done.is_set():
                    return
        except Exception as error:
            errors.append(error)
        finally:
            done.set()

    threading.Thread(target=work, daemon=True).start()
    interrupted = False
    try:
        while not done.wait(0.05) and clock.now() < deadline + GRACE:
            pass
    except KeyboardInterrupt:
        interrupted = True
    done.set()
    if errors:
        raise errors[0]
    return made[:], interrupted
