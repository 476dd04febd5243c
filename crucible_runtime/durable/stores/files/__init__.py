"""A store in a folder of plain files. docs/file-store.md has the layout and the format."""

from .store import FileStore

__all__ = ["FileStore"]
