"""Limits on input, and the time limit.

A timer thread raises an exception in the thread that is computing. Unlike a signal, that works in any thread and on
any system, and it interrupts SymPy as well as our own loops. It has to wait for a call into FLINT to return, so
`algebra.exact.fraction` caps the size of those calls.
"""

import ctypes
import logging
import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TypeVar

from ocsym.errors import TooLarge

SECONDS = 60.0
GRACE = 20.0  # Seconds that a problem may take to be set up, however short the limit on the search is.
FILE_BYTES = 200_000
NESTING = 60
SEQUENCE = 10_000
EXPRESSION = 200_000
EXPONENT = 1000
DIGITS = 4000
ORDER = 50
STATES = 60
DEGREE = 8

progress = logging.getLogger("ocsym").info

Result = TypeVar("Result")


_TICK = 0.5  # Seconds between two looks at a clock, and between two interruptions if a destructor swallowed the first.


@dataclass
class _Clock:
    deadline: float


_clocks: ContextVar[tuple[_Clock, ...]] = ContextVar("clocks", default=())


def within(seconds: float, compute: Callable[[], Result]) -> Result:
    """The result of `compute`, or TimeoutError once the seconds are spent. Limits may be nested."""

    class Expired(BaseException):
        """Not an Exception, so that no library takes it for a failure of its own."""

    caller, done, lock = ctypes.c_ulong(threading.get_ident()), threading.Event(), threading.Lock()
    clock, outer, running = _Clock(time.monotonic() + seconds), _clocks.get(), True

    def watch() -> None:
        wait = min(seconds, _TICK)
        while not done.wait(wait):
            with lock:
                left = clock.deadline - time.monotonic()
                if running and left <= 0:
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(caller, ctypes.py_object(Expired))
            wait = left if 0 < left < _TICK else _TICK

    try:
        try:
            _clocks.set((*outer, clock))
            threading.Thread(target=watch, daemon=True).start()
            return compute()
        finally:
            running = False
            with lock:
                done.set()
            _clocks.set(outer)
    except Expired:
        done.set()
        _clocks.set(outer)
        raise TimeoutError from None
    except (AttributeError, SystemError, TypeError):
        if time.monotonic() < clock.deadline:
            raise
        raise TimeoutError from None  # A compiled library has swallowed the interruption, and returned nothing.


@dataclass(frozen=True)
class Stop:
    """What cut a search short: a step that grew `too_large`, or else the time limit, of so many `seconds` if known."""

    seconds: float | None = None
    too_large: str = ""


def latest(
    steps: Iterator[Result], start: Result, deadline: float, seconds: float | None = None
) -> tuple[Result, Stop | None]:
    """The last of the steps that was reached by the deadline, and what stopped them if they did not end.

    The deadline is a reading of time.monotonic. The `seconds` of the limit that it came from serve only to report it.

    >>> latest(iter([1, 2]), 0, time.monotonic() + 600)
    (2, None)
    """
    reached = deque([start], maxlen=1)
    try:
        within(max(0, deadline - time.monotonic()), lambda: reached.extend(steps))
    except TimeoutError:
        return reached[0], Stop(seconds)
    except TooLarge as failure:
        return reached[0], Stop(too_large=str(failure))
    return reached[0], None


@contextmanager
def suspended() -> Iterator[None]:
    """Stop the clocks of the limits around this block. Limits that are set inside it work as usual.

    It is for a search that keeps its own time, so that what it found is never lost while it is written out.
    """
    remaining = [(clock, clock.deadline - time.monotonic()) for clock in _clocks.get()]
    for clock, _ in remaining:
        clock.deadline = math.inf
    try:
        yield
    finally:
        for clock, seconds in remaining:
            clock.deadline = time.monotonic() + seconds
