"""From a file as people save it to text."""

from __future__ import annotations

import codecs
import json
import re

from .. import limits
from ..diagnostics import ChartError, Diagnostic, Location

# Byte-order marks, white space and the zeros of UTF-16 and UTF-32 come before it.
_FIRST_BYTE = re.compile(rb"(?:\xef\xbb\xbf|\xff\xfe|\xfe\xff|[\s\0])*+(.?)")
_FIRST_CHARACTER = re.compile(r"[\s\ufeff]*+(.?)")
EBCDIC_XML = b"Lo\xa7\x94"
READ_EVENT = "crucible.read"
"""The audit event for each file that a chart names, whether or not it is there."""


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


def is_xml(data: str | bytes, file: str = "") -> bool:
    """By its content. The name decides only for what is neither XML nor JSON."""
    if isinstance(data, str):
        first = match[1] if (match := _FIRST_CHARACTER.match(data)) else ""
    elif data.startswith(EBCDIC_XML):
        return True
    else:
        first = start[1].decode("latin-1") if (start := _FIRST_BYTE.match(data)) else ""
    return first == "<" or (first != "{" and file.lower().endswith((".scxml", ".xml")))


def check_size(data: str | bytes, file: str) -> None:
    if len(data) > limits.FILE_BYTES:
        message = f"the file is larger than the limit of {limits.FILE_BYTES >> 20} MiB"
        advice = "split the chart into child machines"
        raise ChartError(
            [Diagnostic("too-large", message, Location(file), help=advice)]
        )


def decode(data: str | bytes, file: str) -> str:
    """Unicode in any of its encodings, with any line ending, as text with `\\n`."""
    check_size(data, file)
    if isinstance(data, bytes):
        encoding = json.detect_encoding(data)
        if encoding == "utf-8-sig":  # so that an error's offset counts from the text
            data, encoding = data.removeprefix(codecs.BOM_UTF8), "utf-8"
        try:
            data = data.decode(encoding)
        except UnicodeDecodeError as error:
            raise ChartError([undecodable(error, encoding, file)]) from None
    return plain_lines(data)


def plain_lines(text: str) -> str:
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def undecodable(error: UnicodeDecodeError, encoding: str, file: str) -> Diagnostic:
    data = error.object
    lines = plain_lines(data[: error.start].decode(encoding, "replace")).split("\n")
    rest = data[error.start : error.start + 200].decode(encoding, "replace")
    text = lines[-1] + plain_lines(rest).split("\n")[0]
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
