"""The clock of deadlines. It keeps running when an app's tests freeze time with freezegun."""

import time


def now() -> float:
    """Monotonic seconds. freezegun replaces `time.monotonic`, but not `time.clock_gettime`."""
    return time.clock_gettime(time.CLOCK_MONOTONIC)


def grpc_timeout(deadline: float) -> float:
    """The `timeout` that makes a gRPC call end at the deadline.

    grpcio adds the timeout to `time.time()`, and compares the sum with the real time. If
    `time.time()` is frozen in the past, the timeout must also cover the time since then.
    """
    frozen_for = time.clock_gettime(time.CLOCK_REALTIME) - time.time()
    return deadline - now() + max(frozen_for, 0)
