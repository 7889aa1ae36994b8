"""A line that says what is being waited for, and for how long, on a terminal or in a notebook."""

import shutil
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TextIO

from tcrjax.errors import printable

PATIENCE = 1.0  # seconds before the line appears

# All the waits share one line, since one may begin inside another, or on another thread.
_waits: list[Callable[[], str]] = []
_lock = threading.Lock()
_counter: "_Counter | None" = None


@contextmanager
def waiting(text: Callable[[], str]) -> Iterator[None]:
    global _counter
    if not (getattr(sys.stderr, "isatty", bool)() or "ipykernel" in sys.modules):
        yield
        return
    with _lock:
        _waits.append(text)
        _counter = _counter or _Counter(sys.stderr)
    try:
        yield
    finally:
        with _lock:
            _waits.remove(text)
            if not _waits and _counter:
                _counter.stop()
                _counter = None


class _Counter:
    """Writes the line again each second, and wipes it at the end."""

    def __init__(self, stream: TextIO) -> None:
        self._stream, self._began, self._done = stream, time.monotonic(), threading.Event()
        self._thread = threading.Thread(target=self._count, daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self._done.set()
        self._thread.join()

    def _count(self) -> None:
        widest = 0
        while not self._done.wait(1.0 if widest else PATIENCE):
            seconds = f": {time.monotonic() - self._began:.0f} s"
            what = ", ".join(dict.fromkeys(printable(text()) for text in _waits.copy()))
            # A line that wraps could not be written over.
            line = what[: shutil.get_terminal_size().columns - 1 - len(seconds)] + seconds
            widest = max(widest, len(line))
            print(f"\r{line:{widest}}", end="", file=self._stream, flush=True)
        if widest:
            print(f"\r{' ' * widest}\r", end="", file=self._stream, flush=True)
