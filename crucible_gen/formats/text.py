"""From a file as people save it to text."""

from __future__ import annotations

import codecs
import json

from .. import limits
from ..diagnostics import ChartError, Diagnostic, Location


def read_bytes(path: str) -> bytes:
    try:
        with open(path, "rb") as file:
            return file.read(limits.FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        message = f"cannot read the file: {getattr(error, 'strerror', None) or error}"
        raise ChartError(
            [
                Diagnostic(
                    "unreadable-file", message, Location(path), help="check the path"
                )
            ]
        ) from None


def decode(data: str | bytes, file: str) -> str:
    """Unicode in any of its encodings, with any line ending, as text with `\\n`."""
    if len(data) > limits.FILE_BYTES:
        message = f"the file is larger than the limit of {limits.FILE_BYTES >> 20} MiB"
        advice = "split the chart into child machines"
        raise ChartError(
            [Diagnostic("too-large", message, Location(file), help=advice)]
        )
    if isinstance(data, bytes):
        encoding = json.detect_encoding(data)
        if encoding == "utf-8-sig":  # so that an error's offset counts from the text
            data, encoding = data.removeprefix(codecs.BOM_UTF8), "utf-8"
        try:
            data = data.decode(encoding)
        except UnicodeDecodeError as error:
            raise ChartError([_undecodable(error, encoding, file)]) from None
    return _lines(data)


def _lines(text: str) -> str:
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def _undecodable(error: UnicodeDecodeError, encoding: str, file: str) -> Diagnostic:
    data = error.object
    lines = _lines(data[: error.start].decode(encoding, "replace")).split("\n")
    rest = data[error.start : error.start + 200].decode(encoding, "replace")
    text = lines[-1] + _lines(rest).split("\n")[0]
    if encoding == "utf-8":
        cause = "it was probably saved in a legacy code page, such as Windows-1252"
    else:
        cause = "it may have been cut short, or may not be text"
    return Diagnostic(
        "bad-encoding",
        f"the file is not valid {encoding.upper()}: byte 0x{data[error.start]:02X}",
        Location(file, len(lines), len(lines[-1]) + 1, 1, text),
        note=cause,
        help="save it with the encoding UTF-8",
    )
