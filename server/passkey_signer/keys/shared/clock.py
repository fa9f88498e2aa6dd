"""This host's clock beside Redis' clock, which is the fleet's reference for changing the keys."""

from passkey_signer.errors import OperatorError
from passkey_signer.times import MINUTE, Clock, format_duration, format_time, stopwatch

_TOLERANCE = MINUTE


class FleetClock:
    """When the two clocks disagree, this host cannot tell which clock is wrong."""

    def __init__(self, own: Clock) -> None:
        self.own = own
        self._redis_offset: int | None = None
        """Redis' time minus the stopwatch, so that a step of this host's clock shows at once."""
        self._agreed = True

    def record(self, redis_time: int) -> None:
        self._redis_offset = redis_time - stopwatch()
        self._agreed = self.agrees()

    def has_stepped(self) -> bool:
        """Whether this host's clock was set since Redis' time was read, as after a suspend."""
        return self.agrees() != self._agreed

    def redis(self) -> int:
        """Redis' time, or this host's time if Redis' time cannot be read."""
        return self.own() if self._redis_offset is None else self._redis_offset + stopwatch()

    def earlier(self) -> int:
        return min(self.own(), self.redis())

    def later(self) -> int:
        return max(self.own(), self.redis())

    def agrees(self) -> bool:
        return abs(self.own() - self.redis()) <= _TOLERANCE

    def is_confirmed(self) -> bool:
        return self._redis_offset is not None and self.agrees()

    def for_scheduling(self) -> int:
        """The later time, so that no clock shortens the time for which a key is staged."""
        own, redis = self.own(), self.redis()
        if abs(own - redis) > _TOLERANCE:
            raise OperatorError(
                f"this host's clock says {format_time(own)}, but Redis' clock says "
                f"{format_time(redis)}. Correct the wrong clock; they must agree within "
                f"{format_duration(_TOLERANCE)}. Nothing was changed"
            )
        return max(own, redis)

    def warnings(self) -> list[str]:
        if self._redis_offset is None:
            return [
                "Redis' time cannot be read, so a wrong clock on this host could schedule a bad "
                "rotation; allow +info in the ACL, or connect without a proxy that drops INFO"
            ]
        if self.agrees():
            return []
        side = "ahead of" if self.own() > self.redis() else "behind"
        return [
            f"this host's clock is over {format_duration(_TOLERANCE)} {side} Redis' clock, so this "
            "host does not rotate the keys. If every host says this, Redis' clock is wrong and "
            "rotation has stopped. Correct the wrong clock; `keys revoke` works meanwhile"
        ]
