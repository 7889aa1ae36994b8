"""The `tcrjax` command. Results go to standard output, and all else to standard error."""

import logging
import os
import sys
from collections.abc import Sequence

from tcrjax.cli.parser import parse
from tcrjax.errors import InputError, log, printable


class _Notes(logging.Handler):
    """Prints each message once."""

    def __init__(self) -> None:
        super().__init__()
        self.seen: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (message := record.getMessage()) not in self.seen:
            self.seen.add(message)
            prefix = "warning: " if record.levelno > logging.INFO else ""
            print(prefix + message, file=sys.stderr)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command. Bad input exits with 2 and a message."""
    if hasattr(sys.stdout, "reconfigure"):  # a legacy code page lacks the Greek letters
        sys.stdout.reconfigure(errors="backslashreplace")
    notes, level = _Notes(), log.level
    log.addHandler(notes)
    log.setLevel(logging.INFO)
    try:
        command, options = parse(arguments)
        from tcrjax.cli import commands

        getattr(commands, command)(**options)
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (InputError, OSError) as error:
        print(f"tcrjax: error: {printable(error)}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("tcrjax: interrupted", file=sys.stderr)
        return 130
    finally:
        log.removeHandler(notes)
        log.setLevel(level)
    return 0
