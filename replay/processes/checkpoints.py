"""When the filter's process writes a checkpoint, and how it takes up its two streams from one."""

import dataclasses
import math
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from navfilter.checkpoint.file import Checkpoint, Place, messages, read_checkpoint, write_checkpoint
from navfilter.earth.time import to_iso
from navfilter.errors import InputError
from navfilter.settings import Settings
from navfilter.stream.codec import Envelope, encode
from navfilter.stream.outputs import Notice, Output
from navfilter.stream.publisher import Publisher
from navfilter.stream.subscriber import Subscriber

if TYPE_CHECKING:
    from navfilter.checkpoint.state import JournalledNavigator


class Checkpoints:
    def __init__(self, path: Path, every_s: float, say: Callable[[str], None]) -> None:
        if not path.parent.is_dir():
            raise InputError(f"{path.parent}: no such folder for the checkpoint; create it")
        self.found = read_checkpoint(path) if path.exists() else None
        self.is_overdue = False
        """One was due while the last was still being written."""
        self._path = path
        self._every_s = every_s
        self._say = say
        self._saved_s = -math.inf
        self._saved_count = 0
        self._has_failed = False
        self._writer: threading.Thread | None = None

    def resume(
        self, settings: Settings, source: Subscriber, publisher: Publisher
    ) -> tuple["JournalledNavigator", list[Output]]:
        from navfilter.checkpoint.state import JournalledNavigator, restore

        if (found := self.found) is None:
            return JournalledNavigator(settings), []
        state, is_exact, outputs = restore(found, settings)
        source.run, source.expected = found.read.run, found.read.count
        self._saved_count = found.read.count
        if is_exact and found.published.run and not source.live:
            publisher.resume(found.published.run, found.published.count, messages(found.unconfirmed))
        when = to_iso(state.journal.latest_ns)[:19] if state.journal.latest_ns else "its start"
        self._say(f"resumed from {self._path} at {when}" + (", exactly" if is_exact else ""))
        for notice in outputs:
            if isinstance(notice, Notice):
                self._say(notice.text)
        return state, outputs

    def save_if_due(self, state: "JournalledNavigator", source: Subscriber, publisher: Publisher) -> None:
        """Between two inputs, when all that they caused is published. A full disk stops nothing."""
        if source.expected == self._saved_count or time.monotonic() - self._saved_s < self._every_s:
            return
        self.is_overdue = self._writer is not None and self._writer.is_alive()
        if self.is_overdue:
            return
        checkpoint = dataclasses.replace(
            state.checkpoint(),
            read=Place(source.run, source.expected),
            published=Place(publisher.run, publisher.sent),
            unconfirmed=tuple(encode(Envelope("filter", 0, each)) for each in publisher.unconfirmed()),
        )
        if source.live:  # compressing and the disk can take longer than an epoch
            self._writer = threading.Thread(target=self._write, args=(checkpoint,))
            self._writer.start()
        else:
            self._write(checkpoint)
        self._saved_s, self._saved_count = time.monotonic(), source.expected

    def wait(self) -> None:
        """Until the checkpoint that is being written is on the disk."""
        if self._writer is not None:
            self._writer.join()

    def _write(self, checkpoint: Checkpoint) -> None:
        try:
            write_checkpoint(self._path, checkpoint)
            self._has_failed = False
        except OSError as error:
            if not self._has_failed:
                self._say(f"{self._path}: cannot be written ({error.strerror}); the filter goes on without")
            self._has_failed = True

    def discard(self) -> None:
        self._path.unlink(missing_ok=True)
