"""Results go to standard output in one of four formats; warnings, progress and errors go to standard error."""

import json
import logging
import os
import shutil
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

FORMATS = ("pretty", "plain", "latex", "json")

_JSON_SCHEMA = 1  # The version of the layout of JSON results.
_NARROWEST = 30  # In fewer columns, the indents would leave no room for a formula.
_QUIET_SECONDS = 1  # Work that ends sooner shows no progress, so that the screen does not flicker.
_REDRAW_SECONDS = 0.25  # Often enough for the count of seconds to look steady.

# Escape codes of terminals
_ERASE_TO_END_OF_LINE = "\x1b[K"
_RED, _YELLOW, _CYAN, _NO_COLOUR = "\x1b[31m", "\x1b[33m", "\x1b[36m", "\x1b[0m"


def _understands_escape_codes() -> bool:
    """Whether standard error is a terminal that does."""
    return sys.stderr.isatty() and os.environ.get("TERM") != "dumb"


class Terminal(logging.Handler):
    """All that the command line writes. `form` is one of `FORMATS`.

    As a handler of the log it hears what the stages are trying, and shows that in a line of progress.
    """

    def __init__(self, form: str) -> None:
        super().__init__(logging.INFO)
        self.form = form
        self._json_results: list[dict[str, Any]] | None = None  # A list while results are gathered into one object.
        self._activity = ""  # What a stage last said that it is trying.
        self._busy_since = 0.0
        self._progress_is_drawn = False
        self._screen = threading.Lock()  # Progress is drawn by another thread.
        for stream in (sys.stdout, sys.stderr):
            if hasattr(stream, "reconfigure"):
                stream.reconfigure(errors="backslashreplace")  # A character that the encoding lacks is no failure.

    # Progress

    @contextmanager
    def progress(self) -> Iterator[None]:
        """Within this block, long work shows a line of progress if standard error is a terminal."""
        log, done = logging.getLogger("ocsym"), threading.Event()
        if _understands_escape_codes():
            log.setLevel(logging.INFO)
            log.addHandler(self)
            threading.Thread(target=self._draw_progress_until, args=[done], daemon=True).start()
        try:
            yield
        finally:
            done.set()
            log.removeHandler(self)
            self.clear()

    def emit(self, record: logging.LogRecord) -> None:
        """The log calls this with each message of a stage. The first since the last `clear` starts the clock."""
        if not self._activity:
            self._busy_since = time.monotonic()
        self._activity = record.getMessage()

    def _draw_progress_until(self, done: threading.Event) -> None:
        while not done.wait(_REDRAW_SECONDS):
            with self._screen:
                seconds = time.monotonic() - self._busy_since
                if self._activity and seconds > _QUIET_SECONDS:
                    width = shutil.get_terminal_size().columns - 1  # A full line would wrap, and could not be erased.
                    self._overwrite_line(f"{seconds:.0f} s: {self._activity}"[:width])
                    self._progress_is_drawn = True

    def clear(self) -> None:
        """Erases the line of progress. It stays away until a stage reports again."""
        with self._screen:
            if self._progress_is_drawn:
                self._overwrite_line("")
            self._activity, self._progress_is_drawn = "", False

    def _overwrite_line(self, text: str) -> None:
        print(f"\r{text}{_ERASE_TO_END_OF_LINE}", end="", file=sys.stderr, flush=True)

    # Messages

    def note(self, message: str) -> None:
        self._say("note:", _CYAN, message)

    def warn(self, message: str) -> None:
        self._say("warning:", _YELLOW, message)

    def error(self, message: str) -> None:
        self._say("error:", _RED, message)

    def _say(self, label: str, colour: str, message: str) -> None:
        self.clear()
        if _understands_escape_codes() and not os.environ.get("NO_COLOR"):
            label = colour + label + _NO_COLOUR
        print(label, message, file=sys.stderr, flush=True)

    # Results. The renderers import SymPy, so they are imported only when they are needed.

    @contextmanager
    def results(self, alone: bool = False) -> Iterator[None]:
        """The results that are shown in this block form one LaTeX document or JSON object, even if a statement fails.

        A result that comes `alone` is itself the JSON object.
        """
        from ocsym.render.page import CLOSING, PREAMBLE

        self._json_results = None if alone else []
        if self.form == "latex":
            print(PREAMBLE)
        try:
            yield
        finally:
            if self.form == "latex":
                print(CLOSING)
            elif self.form == "json" and not alone:
                print(json.dumps({"schema": _JSON_SCHEMA, "results": self._json_results}, indent=2))
            self._json_results = None
            sys.stdout.flush()

    def show(self, result: Any, time: Any) -> None:
        """Writes a result. `time` is the symbol of the independent variable, whose derivatives are shown as primes."""
        from ocsym.render.data import json_object

        self.clear()
        if self.form != "json":
            print(self._as_text(result, time), flush=True)
        elif self._json_results is None:
            print(json.dumps(json_object(result, time), indent=2), flush=True)
        else:
            self._json_results.append(json_object(result, time))

    def _as_text(self, result: Any, time: Any) -> str:
        from ocsym.render import page
        from ocsym.render.pages import page_of

        if self.form == "plain":
            return page.plain(page_of(result, time, abbreviate=False))
        if self.form == "latex":
            return page.latex(page_of(result, time))
        width = max(_NARROWEST, shutil.get_terminal_size().columns)
        has_unicode = (sys.stdout.encoding or "").lower().startswith("utf")
        return page.pretty(page_of(result, time), width, has_unicode)
