"""Running a sweep's cells: here, in local processes, or on somebody else's executor."""

from __future__ import annotations

import signal
import threading
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, as_completed
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import cloudpickle
import loky

from railsched.devices.guard import Account, CapError, Charge, Claim, Ledger, Share
from railsched.sweeps.store import Rows, to_rows

#: A cell's rows, or the claim at which it stopped, with the paid jobs that it has met.
Answer = tuple[Rows | Claim, Ledger]
Outcomes = Generator[tuple[str, Answer | BaseException], None, None]
Runner = Callable[[dict[str, "Task"]], Outcomes]

_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")


@dataclass
class Task:
    """One call. It travels by cloudpickle, so any executor can run a notebook's function."""

    function: Callable[..., Any]
    arguments: dict[str, Any]
    share: Share = field(default_factory=Share)

    def __call__(self) -> Answer:
        with _unbroken():
            outcome = self.share.attempt(lambda: to_rows(self.function(**self.arguments)))
        return outcome, self.share.ledger

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpack, (cloudpickle.dumps((self.function, self.arguments, self.share)),)


@contextmanager
def _unbroken() -> Iterator[None]:
    """Raise a Ctrl-C that a solver has answered with its best plan, which must not be stored."""
    usual = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(usual):
        yield
        return
    pressed = []

    def note(number: int, frame: Any) -> None:
        pressed.append(number)
        usual(number, frame)

    signal.signal(signal.SIGINT, note)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
    if pressed:
        raise KeyboardInterrupt


def _unpack(packed: bytes) -> Task:
    return Task(*cloudpickle.loads(packed))


def run_capped(
    run: Runner, tasks: dict[str, Task], account: Account
) -> Generator[tuple[str, tuple[Rows, Ledger] | BaseException], None, None]:
    """Yield each task's rows or error. Those that must pay go on together, or not at all."""
    while tasks:
        claims = {}
        with closing(run(tasks)) as outcomes:
            for key, outcome in outcomes:
                if isinstance(outcome, BaseException):
                    # What it spent before it failed is not known, so its whole share is gone.
                    unit, amount, *_ = tasks[key].share.granted
                    account.note({f"failed cell {key}": Charge(unit, amount)} if amount else {})
                    yield key, outcome
                    continue
                answer, ledger = outcome
                account.note(ledger)
                if isinstance(answer, Claim):
                    claims[key] = answer
                else:
                    yield key, (answer, ledger)
        try:
            shares = account.share_out(claims)
        except CapError as refusal:
            yield from dict.fromkeys(claims, refusal).items()
            return
        tasks = {key: replace(tasks[key], share=shares[key]) for key in tasks if key in shares}


def run_here(tasks: dict[str, Task]) -> Outcomes:
    """Yield each task's rows or error, from this process."""
    for key, task in tasks.items():
        try:
            yield key, task()
        except Exception as error:
            yield key, error


def run_on(executor: Executor, tasks: dict[str, Task]) -> Outcomes:
    """Yield each task's rows or error as it finishes. Closing cancels what has not started."""
    futures: dict[Future[Answer], str] = {}
    try:
        for key, task in tasks.items():
            try:
                futures[executor.submit(Task.__call__, task)] = key
            except BrokenExecutor as error:
                yield key, error
        for future in as_completed(futures):
            try:
                yield futures[future], future.result()
            except Exception as error:
                yield futures[future], error
    finally:
        # loky's own shutdown fails on futures that were cancelled first.
        if not isinstance(executor, loky.ProcessPoolExecutor):
            for future in futures:
                future.cancel()


def run_locally(tasks: dict[str, Task], workers: int | None) -> Outcomes:
    """Yield outcomes from fresh processes, which share the cores between them.

    A task that kills its process breaks the whole pool. The next round then has one worker,
    so that the first task left without an outcome is the culprit.
    """
    left, hunting = dict(tasks), False
    while left:
        count = 1 if hunting else min(workers or loky.cpu_count(), len(left))
        threads = dict.fromkeys(_THREADS, str(max(loky.cpu_count() // count, 1)))
        # The timeout ends idle workers whose parent was killed.
        pool = loky.ProcessPoolExecutor(count, timeout=10, env=threads)
        crash = None
        try:
            for key, outcome in run_on(pool, dict(left)):
                if isinstance(outcome, BrokenExecutor):
                    crash = outcome
                else:
                    del left[key]
                    yield key, outcome
        finally:
            pool.shutdown(kill_workers=bool(left))
        if crash is not None and count == 1:
            culprit = next(iter(left))
            del left[culprit]
            yield culprit, crash
        hunting = count > 1
