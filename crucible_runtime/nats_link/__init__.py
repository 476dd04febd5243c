"""What every NATS adapter needs: a connection, safe names, sizes and a loop to run on.

Importing this module does not import nats-py; `require` and `connect` do.
"""

from .loop import background_loop, run, submit
from .nats_client import (
    NatsConnectError,
    NatsMissingError,
    addresses,
    connect,
    require,
    shown,
)
from .sizes import MessageTooLargeError, check_size, message_size
from .tokens import TOKEN_LIMIT, text_of, token

__all__ = [
    "TOKEN_LIMIT",
    "MessageTooLargeError",
    "NatsConnectError",
    "NatsMissingError",
    "addresses",
    "background_loop",
    "check_size",
    "connect",
    "message_size",
    "require",
    "run",
    "shown",
    "submit",
    "text_of",
    "token",
]
