"""The one shape in which a part of the sidecar says what is wrong, for `status` and the log."""

import logging
from typing import NamedTuple, Self


class Problem(NamedTuple):
    text: str
    """Names the cause and the way out. It is logged when it changes, so it holds no countdown."""
    level: int

    @classmethod
    def error(cls, text: str) -> Self:
        return cls(text, logging.ERROR)

    @classmethod
    def warning(cls, text: str) -> Self:
        return cls(text, logging.WARNING)
