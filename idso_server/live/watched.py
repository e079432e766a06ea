"""A file that the operator may replace while the server runs."""

import logging
from collections.abc import Callable
from pathlib import Path
from typing import Generic, TypeVar

from protocol.errors import InputError

log = logging.getLogger(__name__)

_Content = TypeVar("_Content")


class Watched(Generic[_Content]):
    """A bad file stops the server only at the start. Later, the last good one stays in force."""

    def __init__(self, path: Path, read: Callable[[Path], _Content]) -> None:
        self._path, self._read = path, read
        self._seen = self._version()
        self.content = read(path)
        self.problem: str | None = None

    def refresh(self) -> None:
        if (version := self._version()) == self._seen:
            return
        self._seen = version
        try:
            self.content, self.problem = self._read(self._path), None
            log.info("%s: read again", self._path)
        except InputError as error:
            self.problem = f"{error}. Its last good content stays in force"
            log.warning("%s", self.problem)

    def _version(self) -> tuple[int, int, int] | None:
        try:
            found = self._path.stat()
        except OSError:
            return None
        return found.st_ino, found.st_mtime_ns, found.st_size
