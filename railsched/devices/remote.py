"""Calls to a cloud service: bounded by a deadline, sorted by outcome, and free of the token."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any, TypeVar

from railsched import clock
from railsched.errors import InputError, ServiceError

Value = TypeVar("Value")

TRIES = 8
FIRST_PAUSE = 0.1
LONGEST_PAUSE = 10.0


class DeadlineError(ServiceError, TimeoutError):
    """A run has to stop early, as when its time is up. What has finished still counts."""

    #: The samples of the jobs that had finished, if the run was for samples and there are any.
    finished: Any = None


class RefusedError(ServiceError):
    """The service said no, and asking again would not help."""


class BusyError(ServiceError):
    """The request was certainly not acted on, and may be repeated."""


class UnclearError(ServiceError):
    """The request may or may not have been acted on."""


def checked_token(token: object, advice: str) -> str:
    """Return a token that fits in a header. An HTTP library would quote one that does not."""
    text = "" if token is None else str(token).strip()
    if not text:
        raise InputError(f"no {advice}")
    if not (text.isascii() and text.isprintable()) or " " in text:
        raise InputError(f"what is set is not a valid {advice}")
    return text


class Remote:
    """One service, for as long as one deadline lasts.

    Parameters
    ----------
    name, token
        What to call the service in messages, and what to keep out of them.
    timeout
        Seconds from now.
    explain
        Gives the HTTP status, if any, and the text of the service library's exceptions.
    """

    def __init__(
        self,
        name: str,
        token: str | None,
        timeout: float,
        explain: Callable[[BaseException], tuple[int | None, str]],
    ) -> None:
        self.name, self._token, self._explain = name, token, explain
        self.timeout, self._end = timeout, clock.after(timeout)

    def left(self, least: float = 0) -> float:
        """Return the seconds to the deadline, which must be more than `least`."""
        seconds = clock.left(self._end)
        if seconds <= least:
            raise self.late()
        return min(seconds, threading.TIMEOUT_MAX)

    def late(self) -> DeadlineError:
        """Return the error for a deadline that has passed."""
        return DeadlineError(
            f"{self.name} did not finish within {round(self.timeout, 1):g} s; the jobs sent so far "
            "are saved, so the same run again resumes"
        )

    def pause(self, attempt: int) -> None:
        """Sleep for longer with each attempt, but never past the deadline."""
        time.sleep(min(FIRST_PAUSE * 2 ** min(attempt, 20), LONGEST_PAUSE, self.left()))

    def clean(self, text: object) -> str:
        """Return somebody else's text as one short line without the token."""
        words = (str(text).replace(self._token, "[token]") if self._token else str(text)).split()
        return "".join(c for c in " ".join(words)[:300] if c.isprintable())

    def once(self, request: Callable[[], Value]) -> Value:
        """Make one request. It has a thread of its own, as no socket timeout bounds a trickle."""
        outcome: Future[Value] = Future()

        def work() -> None:
            try:
                outcome.set_result(request())
            except Exception as error:
                # A new exception: the library's own may hold the request's headers.
                outcome.set_exception(self._sorted(error))

        # It starts however late it is, so that a job recorded as being sent really is sent.
        threading.Thread(target=work, daemon=True).start()
        if not wait([outcome], self.left()).done:
            raise self.late()
        return outcome.result()

    def read(self, request: Callable[[], Value]) -> Value:
        """Make a request that changes nothing, and so can be repeated through passing trouble."""
        for attempt in range(TRIES - 1):
            try:
                return self.once(request)
            except (BusyError, UnclearError):
                self.pause(attempt)
        return self.once(request)

    def _sorted(self, error: Exception) -> Exception:
        if isinstance(error, InputError | ServiceError):
            return type(error)(self.clean(error))
        if _never_connected(error):
            return BusyError(f"{self.name} cannot be reached; check the network and the address")
        status, text = self._explain(error)
        text = self.clean(text) or type(error).__name__
        if status == 401:
            return RefusedError(f"{self.name} does not accept the API token")
        if status == 429:
            return BusyError(f"{self.name} is taking no more requests ({text})")
        if status is not None and 400 <= status < 500 and status not in (408, 409):
            return RefusedError(f"{self.name} refused the request ({text})")
        return UnclearError(f"{self.name} gave no usable answer ({text})")


def _never_connected(error: BaseException | None) -> bool:
    while error is not None:
        # Every client connects through urllib3, whose failures to do so are all of this kind.
        if "ConnectTimeoutError" in (kind.__name__ for kind in type(error).__mro__):
            return True
        error = error.__cause__ or error.__context__
    return False
