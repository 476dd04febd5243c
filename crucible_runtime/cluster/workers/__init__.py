"""Starts and events go through a JetStream stream to durable instances, in order.

Importing this needs no extra. Connecting needs `nats`.
"""

from ...durable import EncodingError
from ...nats_link import MessageTooLargeError, NatsConnectError
from .aside import Reason, SetAsideMessage
from .errors import PublishError, StreamError
from .layout import WorkStream
from .publisher import AsyncPublisher, Publisher
from .worker import StreamWorker

__all__ = [
    "AsyncPublisher",
    "EncodingError",
    "MessageTooLargeError",
    "NatsConnectError",
    "PublishError",
    "Publisher",
    "Reason",
    "SetAsideMessage",
    "StreamError",
    "StreamWorker",
    "WorkStream",
]
