"""This host's clock beside Redis' clock, which is the fleet's reference for changing the keys."""

from passkey_signer.errors import OperatorError
from passkey_signer.redislink.clock import RedisClock
from passkey_signer.redislink.info import Node
from passkey_signer.times import MINUTE, Clock, format_duration, format_time

MAX_CLOCK_DIFFERENCE = MINUTE
"""A host whose clock is further from Redis' clock schedules no rotation."""


class FleetClock:
    """When the two clocks disagree, this host cannot tell which clock is wrong."""

    def __init__(self, own: Clock) -> None:
        self.own = own
        self._redis = RedisClock()
        self._agreed = True
        """Whether the clocks agreed when Redis' time was last read."""

    def record(self, node: Node) -> None:
        if self._redis.record([node]):
            self._agreed = self.agrees()

    def has_stepped(self) -> bool:
        """Whether this host's clock was set since Redis' time was read, as after a suspend."""
        return self.agrees() != self._agreed

    def redis(self) -> int:
        """Redis' time, or this host's time if Redis' time cannot be read."""
        return self._redis.now() or self.own()

    def earlier(self) -> int:
        return min(self.own(), self.redis())

    def later(self) -> int:
        return max(self.own(), self.redis())

    def agrees(self) -> bool:
        return abs(self.own() - self.redis()) <= MAX_CLOCK_DIFFERENCE

    def is_confirmed(self) -> bool:
        return self._redis.now() is not None and self.agrees()

    def for_scheduling(self) -> int:
        """The later time, so that no clock shortens the time for which a key is staged."""
        own, redis = self.own(), self.redis()
        if abs(own - redis) > MAX_CLOCK_DIFFERENCE:
            raise OperatorError(
                f"this host's clock says {format_time(own)}, but Redis' clock says "
                f"{format_time(redis)}. Correct the wrong clock; they must agree within "
                f"{format_duration(MAX_CLOCK_DIFFERENCE)}. Nothing was changed"
            )
        return max(own, redis)

    def warnings(self) -> list[str]:
        if self._redis.now() is None:
            return [
                "Redis' time cannot be read, so a wrong clock on this host could schedule a bad "
                "rotation; allow +info in the ACL, or connect without a proxy that drops INFO"
            ]
        if self.agrees():
            return []
        side = "ahead of" if self.own() > self.redis() else "behind"
        limit = format_duration(MAX_CLOCK_DIFFERENCE)
        return [
            f"this host's clock is over {limit} {side} Redis' clock, so this "
            "host does not rotate the keys. If every host says this, Redis' clock is wrong and "
            "rotation has stopped. Correct the wrong clock; `keys revoke` works meanwhile"
        ]
