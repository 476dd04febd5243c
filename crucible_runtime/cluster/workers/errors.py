"""What can go wrong between a publisher or a worker and its stream."""

from ...errors import CrucibleError


class StreamError(CrucibleError):
    """The stream has other settings, refuses a request, or did not answer in time."""


class PublishError(StreamError):
    """The message may or may not be on the stream. Publish it again with `key`."""

    def __init__(self, key: str, reason: str) -> None:
        super().__init__(
            f"the message may not have been stored ({reason}): "
            "publish it again with this error's key"
        )
        self.key = key
