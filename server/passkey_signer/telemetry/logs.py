"""Log lines for a terminal or as JSON. Nothing that is logged can start a line of its own."""

import json
import logging
import os
import re
import sys
import threading
import traceback
from typing import Any

from passkey_signer.telemetry import log_queue
from passkey_signer.times import format_time

_BARE = re.compile(r"[\w@:/.+-]+", re.ASCII)
_COLOURS = {"WARNING": 33, "ERROR": 31, "CRITICAL": 31}

_log = logging.getLogger(__name__)


def fields(**values: object) -> dict[str, Any]:
    """The `extra` of a log call."""
    return {"fields": values}


def configure(*, log_format: str, level: str) -> None:
    handler = log_queue.stderr()
    text = TextFormatter(colour=os.isatty(log_queue.STDERR))
    handler.setFormatter(JsonFormatter() if log_format == "json" else text)
    # Libraries stay at WARNING: what they say below it may quote requests or commands.
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.getLogger("passkey_signer").setLevel(level.upper())
    logging.captureWarnings(True)
    # Python's own hooks print the exception's text, and wait for stderr to take it.
    threading.excepthook = sys.unraisablehook = _log_uncaught


def _log_uncaught(crash: Any) -> None:
    trace = (crash.exc_type, crash.exc_value, crash.exc_traceback)
    _log.error("an exception was not caught", exc_info=trace)


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        head = {"time": _time(record), "level": record.levelname.lower()}
        return json.dumps(head | {"message": record.getMessage()} | _fields(record))


class TextFormatter(logging.Formatter):
    def __init__(self, *, colour: bool) -> None:
        super().__init__()
        self._colour = colour

    def format(self, record: logging.LogRecord) -> str:
        level = f"{record.levelname:<7}"
        if self._colour and record.levelname in _COLOURS:
            level = f"\x1b[{_COLOURS[record.levelname]}m{level}\x1b[0m"
        message = record.getMessage()
        words = [_time(record), level, message if message.isprintable() else json.dumps(message)]
        for name, value in _fields(record).items():
            bare = isinstance(value, str) and _BARE.fullmatch(value)
            words.append(f"{name}={value if bare else json.dumps(value)}")
        return " ".join(words)


def _time(record: logging.LogRecord) -> str:
    return format_time(int(record.created) * 1000)[:-1] + f".{int(record.msecs):03}Z"


def _fields(record: logging.LogRecord) -> dict[str, Any]:
    values: dict[str, Any] = dict(getattr(record, "fields", {}))
    if record.exc_info and record.exc_info[0]:
        # The type and the place only: an unexpected exception's text may quote a secret.
        kind, _, trace = record.exc_info
        values["exception"] = kind.__name__
        values["at"] = [f"{at.f_code.co_filename}:{line}" for at, line in traceback.walk_tb(trace)]
    return values
