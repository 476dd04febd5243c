"""Turns bytes into events. The grammar is all in the chart."""

from crucible_runtime import Step

from . import behaviors, chunked_machine

_MACHINE = chunked_machine.quench(behaviors)


class Decoder:
    def __init__(self) -> None:
        self._parser = _MACHINE.cast()

    @property
    def complete(self) -> bool:
        return self._parser.done

    def feed(self, data: bytes) -> bytes:
        """The body bytes in `data`. Raises `ValueError` where it breaks the grammar."""
        body: list[bytes] = []
        position = 0
        while position < len(data):
            if self._parser.state == "body":
                piece = data[position : position + self._parser.context.remaining]
                step = self._parser.fire("data", piece)
            else:
                piece = data[position : position + 1]
                step = self._fire_byte(piece)
            if not step:
                raise ValueError(f"unexpected {piece!r}") from step.error
            body += step.effects
            position += len(piece)
        return b"".join(body)

    def _fire_byte(self, byte: bytes) -> Step[chunked_machine.State]:
        if byte in b"0123456789abcdefABCDEF":
            return self._parser.fire("digit", int(byte, 16))
        if byte in b"\r\n":
            return self._parser.fire("cr" if byte == b"\r" else "lf")
        return self._parser.fire("semicolon" if byte == b";" else "other")
