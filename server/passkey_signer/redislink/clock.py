"""Redis' time, between the replies to INFO that tell it."""

from collections.abc import Iterable

from passkey_signer.redislink.info import Node
from passkey_signer.times import stopwatch


class RedisClock:
    """The last reading runs on with the stopwatch, so setting this host's clock cannot move it."""

    def __init__(self) -> None:
        self._offset: int | None = None

    def record(self, nodes: Iterable[Node]) -> bool:
        """Follow the node that is furthest ahead. False if no node told its time."""
        if times := [node.time for node in nodes if node.time is not None]:
            self._offset = max(times) - stopwatch()
        return bool(times)

    def now(self) -> int | None:
        """None until the first reading."""
        return None if self._offset is None else self._offset + stopwatch()
