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


class Terminal(logging.Handler):
    """As a handler it hears what the stages are trying, and shows that on a terminal after a second."""

    def __init__(self, form: str) -> None:
        super().__init__(logging.INFO)
        self.form = form
        self._objects: list[dict[str, Any]] | None = None
        self._trying, self._since, self._drawn = "", 0.0, False
        self._screen = threading.Lock()
        for stream in (sys.stdout, sys.stderr):
            if hasattr(stream, "reconfigure"):
                stream.reconfigure(errors="backslashreplace")

    def emit(self, record: logging.LogRecord) -> None:
        if not self._trying:
            self._since = time.monotonic()
        self._trying = record.getMessage()

    @contextmanager
    def progress(self) -> Iterator[None]:
        log, done = logging.getLogger("ocsym"), threading.Event()

        def draw() -> None:
            while not done.wait(0.25):
                with self._screen:
                    if self._trying and (spent := time.monotonic() - self._since) > 1:
                        line = f"{spent:.0f} s: {self._trying}"[: shutil.get_terminal_size().columns - 1]
                        print(f"\r{line}\x1b[K", end="", file=sys.stderr, flush=True)
                        self._drawn = True

        if sys.stderr.isatty() and os.environ.get("TERM") != "dumb":
            log.setLevel(logging.INFO)
            log.addHandler(self)
            threading.Thread(target=draw, daemon=True).start()
        try:
            yield
        finally:
            done.set()
            log.removeHandler(self)
            self.clear()

    def clear(self) -> None:
        with self._screen:
            if self._drawn:
                print("\r\x1b[K", end="", file=sys.stderr, flush=True)
            self._trying, self._drawn = "", False

    def _say(self, kind: str, colour: int, message: str) -> None:
        self.clear()
        coloured = sys.stderr.isatty() and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"
        print(f"\x1b[{colour}m{kind}:\x1b[0m" if coloured else f"{kind}:", message, file=sys.stderr, flush=True)

    def note(self, message: str) -> None:
        self._say("note", 36, message)

    def warn(self, message: str) -> None:
        self._say("warning", 33, message)

    def error(self, message: str) -> None:
        self._say("error", 31, message)

    @contextmanager
    def results(self, alone: bool = False) -> Iterator[None]:
        """Around the results of a file: one LaTeX document, or one JSON object, even if a statement fails."""
        from ocsym.render.page import CLOSING, PREAMBLE

        self._objects = None if alone else []
        if self.form == "latex":
            print(PREAMBLE)
        try:
            yield
        finally:
            if self.form == "latex":
                print(CLOSING)
            elif self.form == "json" and not alone:
                print(json.dumps({"schema": 1, "results": self._objects}, indent=2))
            self._objects = None
            sys.stdout.flush()

    def show(self, result: Any, time: Any) -> None:
        from ocsym.render import data, page, report

        self.clear()
        if self.form == "json" and self._objects is not None:
            self._objects.append(data.json_object(result, time))
            return
        if self.form == "json":
            text = json.dumps(data.json_object(result, time), indent=2)
        elif self.form == "pretty":
            unicode = (sys.stdout.encoding or "").lower().startswith("utf")
            text = page.pretty(report.page(result, time), max(30, shutil.get_terminal_size().columns), unicode)
        else:
            text = (page.plain if self.form == "plain" else page.latex)(report.page(result, time, self.form == "latex"))
        print(text, flush=True)
