"""Reading a text however it was saved, and writing files whole or not at all."""

import codecs
import contextlib
import os
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from ocsym import limits
from ocsym.errors import InputError

_MARKS = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32"}
_MARKS |= {codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16", codecs.BOM_UTF8: "utf-8"}


def read(path: str) -> str:
    """The text of a file, or of standard input for `-`."""
    try:
        with contextlib.nullcontext(sys.stdin.buffer) if path == "-" else open(path, "rb") as file:
            data = file.read(limits.FILE_BYTES + 1)
    except (OSError, ValueError) as failure:
        raise InputError(f"{path}: cannot be read: {getattr(failure, 'strerror', failure)}") from None
    if len(data) > limits.FILE_BYTES:
        raise InputError(f"{path}: larger than the limit of {limits.FILE_BYTES} bytes")
    return _decoded(data, path)


def lines(stream: Any) -> Iterator[str]:
    """Those of a binary stream, as they arrive. Text in wide characters has to be read whole."""
    while data := stream.readline(limits.FILE_BYTES + 1):
        if 0 in data or data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            data += stream.read(limits.FILE_BYTES)
        yield from _decoded(data, "<input>").splitlines(keepends=True)


def _decoded(data: bytes, path: str) -> str:
    encodings = [encoding for mark, encoding in _MARKS.items() if data.startswith(mark)][:1] or ["utf-8", "cp1252"]
    if len(encodings) > 1 and data.count(0) > len(data) / 4:  # UTF-16 with no mark.
        encodings = ["utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"]
    for encoding in encodings:
        with contextlib.suppress(UnicodeDecodeError):
            text = data.decode(encoding).rstrip("\x1a")
            if all(c >= " " or c.isspace() for c in set(text)):
                return text
    raise InputError(f"{path}: not a text file; save the problem as plain text, in UTF-8")


def write(contents: Mapping[str, bytes]) -> None:
    """Each file is written beside its place, and moved there once all are written."""
    drafts: dict[str, Path] = {}
    try:
        for path, data in contents.items():
            target = Path(path).resolve()
            if target.exists() and not target.is_file():  # A pipe or a device is not to be replaced.
                target.write_bytes(data)
                continue
            drafts[path] = target.with_name(f".{target.name}.{os.getpid()}")
            drafts[path].write_bytes(data)
        for path, draft in drafts.items():
            draft.replace(Path(path).resolve())
    except OSError as failure:
        raise InputError(f"{path}: cannot be written: {failure.strerror}") from None
    finally:
        for draft in drafts.values():
            with contextlib.suppress(OSError):
                draft.unlink()


def create(path: str, text: str) -> None:
    """A new file; one that exists is left as it is."""
    try:
        with open(os.path.expanduser(path), "x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(f"{path} exists already, and is left as it is; choose another name") from None
    except OSError as failure:
        raise InputError(f"{path}: cannot be written: {failure.strerror}") from None
