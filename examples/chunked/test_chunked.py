import pytest

from examples.chunked.decoder import Decoder

MESSAGE = b"4\r\nab\r\n\r\nB;name=x\r\n and eleven\r\n0\r\nExpires: 0\r\n\r\n"


@pytest.mark.parametrize("size", [1, 2, 7, len(MESSAGE)])
def test_the_body_is_the_same_however_the_bytes_arrive(size):
    decoder = Decoder()
    pieces = [MESSAGE[i : i + size] for i in range(0, len(MESSAGE), size)]
    assert b"".join(map(decoder.feed, pieces)) == b"ab\r\n and eleven"
    assert decoder.complete


@pytest.mark.parametrize("data", [b"\r\n", b"g", b"1\r\nxy", b"0\r\n\r\n0", b"f" * 20])
def test_a_malformed_message_is_refused(data):
    with pytest.raises(ValueError, match="unexpected"):
        Decoder().feed(data)
