"""Limits on input, and the time limit.

A timer thread raises an exception in the thread that is computing. Unlike a signal, that works in any thread and on
any system, and it interrupts SymPy as well as our own loops. It has to wait for a call into FLINT to return, so
`algebra.fraction` caps the size of those calls.
"""

import ctypes
import logging
import threading
from collections.abc import Callable
from typing import TypeVar

SECONDS = 60.0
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


def within(seconds: float, compute: Callable[[], Result]) -> Result:
    """The result of `compute`, or TimeoutError once the seconds are spent. Limits may be nested."""

    class Expired(BaseException):
        """Not an Exception, so that no library takes it for a failure of its own."""

    caller, done, lock = ctypes.c_ulong(threading.get_ident()), threading.Event(), threading.Lock()
    running = True

    def watch() -> None:
        wait = min(seconds, threading.TIMEOUT_MAX)
        while not done.wait(wait):
            with lock:
                if running:
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(caller, ctypes.py_object(Expired))
            wait = 0.5  # Again, in case a destructor swallowed it.

    try:
        try:
            threading.Thread(target=watch, daemon=True).start()
            return compute()
        finally:
            running = False
            with lock:
                done.set()
    except Expired:
        done.set()
        raise TimeoutError from None
