"""Writing, syncing and locking. Failures are still `OSError` here."""

from __future__ import annotations

import errno
import hashlib
import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache

try:
    import fcntl
except ImportError:
    HAS_FLOCK = False
else:
    HAS_FLOCK = True

log = logging.getLogger("crucible")

_held: set[int] = set()


@lru_cache(maxsize=256)
def hashed(text: str) -> str:
    """A file's name for any string at all."""
    return hashlib.sha256(text.encode("utf-8", "surrogatepass")).hexdigest()[:32]


def hold(path: str, flags: int = os.O_RDONLY) -> int:
    """Open a descriptor that a forked child will not keep."""
    fd = os.open(path, flags)
    _held.add(fd)
    return fd


def close(fd: int) -> None:
    _held.discard(fd)
    os.close(fd)


def is_read_only(fd: int) -> bool:
    return not fcntl.fcntl(fd, fcntl.F_GETFL) & (os.O_RDWR | os.O_WRONLY)


def lock(fd: int) -> None:
    """A lock belongs to one opening of a file, so it keeps out other threads too."""
    fcntl.flock(fd, fcntl.LOCK_EX)


def unlock(fd: int) -> None:
    fcntl.flock(fd, fcntl.LOCK_UN)


def release(fd: int) -> None:
    try:
        unlock(fd)  # closing is not enough if a child has a copy
    finally:
        close(fd)


@contextmanager
def locked(path: str) -> Iterator[None]:
    fd = hold(path)
    try:
        lock(fd)
        yield
    finally:
        release(fd)


def _after_fork() -> None:
    """A child's copies would keep its parent's locks even after the parent's death."""
    while _held:
        os.close(_held.pop())


if HAS_FLOCK:
    os.register_at_fork(after_in_child=_after_fork)


def write(fd: int, data: bytes, offset: int | None = None) -> None:
    done = os.write(fd, data) if offset is None else os.pwrite(fd, data, offset)
    if done != len(data):
        raise OSError(errno.ENOSPC, f"there was room for {done} of {len(data)} bytes")


def read(fd: int, start: int, end: int) -> bytes:
    data = os.pread(fd, max(0, end - start), start)
    while len(data) < end - start:
        if not (more := os.pread(fd, end - start - len(data), start + len(data))):
            break
        data += more
    return data


def sync(fd: int) -> None:
    os.fsync(fd)
    if sys.platform == "darwin":  # where fsync stops at the drive's cache
        fcntl.fcntl(fd, fcntl.F_FULLFSYNC)


def sync_path(path: str) -> None:
    fd = os.open(path, os.O_RDONLY)
    try:
        sync(fd)
    finally:
        os.close(fd)


def settle(path: str) -> None:
    """Sync what another has written, who may have died before doing so."""
    try:
        sync_path(path)
    except OSError as error:
        if error.errno not in (errno.EROFS, errno.EINVAL):  # read-only media
            raise


def create(path: str, data: bytes) -> None:
    fd = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o666)
    try:
        write(fd, data)
        sync(fd)
    finally:
        os.close(fd)


def replace(path: str, data: bytes, *, ordered: bool = False) -> None:
    """Give a file new contents, all or none. The caller syncs the folder afterwards.

    If `ordered`, the folder's earlier changes are durable before this one is made.
    """
    try:
        create(f"{path}.new", data)
        if ordered:
            sync_path(os.path.dirname(path))
        os.rename(f"{path}.new", path)
    except OSError:
        discard(f"{path}.new")
        raise


def discard(path: str) -> None:
    """Remove a file that does no harm if it stays."""
    with suppress(OSError):
        os.unlink(path)
