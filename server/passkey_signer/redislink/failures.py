"""What went wrong with Redis, in words for an operator.

Redis' own words are not passed on: some of its errors repeat the command, AUTH included.
"""

import re
import ssl

from redis import exceptions

from passkey_signer.errors import StoreError

FAILURES = (exceptions.RedisError, exceptions.RedisClusterException, OSError)


class NoMasterError(exceptions.ConnectionError):
    """The Sentinels lead to no master. The message is ours, and says why."""


_SETUP_FAILURES = (
    exceptions.AuthenticationError,
    exceptions.NoPermissionError,
    ssl.SSLCertVerificationError,
)
_CAUSES: list[tuple[type[Exception], str]] = [
    (exceptions.AuthenticationError, "refused the login; check --redis-password-file and the user"),
    (exceptions.NoPermissionError, "denied a command; allow those that docs/redis.md lists"),
    (exceptions.OutOfMemoryError, "is out of memory; raise its maxmemory"),
    (exceptions.ReadOnlyError, "is a read-only replica; point --replay-store at the master"),
    (exceptions.BusyLoadingError, "is still loading its data"),
    (exceptions.TimeoutError, "gave no answer in time (--store-timeout)"),
    (TimeoutError, "gave no answer in time (--store-timeout)"),
    (exceptions.ClusterDownError, "reports that the cluster is down"),
    (exceptions.AskError, "keeps the key on another node; a cluster needs redis+cluster://"),
    (exceptions.RedisClusterException, "has no cluster node that answers for every slot"),
]
_KNOWN_WORDS = re.compile(
    r"(?i:connection refused|connect call failed|certificate verify failed[\w :,-]*"
    r"|no route to host|network is unreachable|max number of clients reached"
    r"|name or service not known|failure in name resolution"
    r"|no such file or directory|permission denied)"
    r"|MISCONF|NOREPLICAS|syntax error"
)


def explain(error: Exception) -> StoreError:
    return error if isinstance(error, StoreError) else StoreError(f"Redis {cause_of(error)}")


def cause_of(error: BaseException) -> str:
    if isinstance(error, NoMasterError):
        return str(error)
    if isinstance(error, exceptions.RedisClusterException):
        # It stands for whatever kept the last node from answering.
        inner = error.__cause__
        for hidden in (inner, inner and inner.__context__):
            if isinstance(hidden, _SETUP_FAILURES):
                return cause_of(hidden)
    if cause := next((text for kind, text in _CAUSES if isinstance(error, kind)), None):
        return cause
    words = _KNOWN_WORDS.search(str(error))
    if isinstance(error, exceptions.ResponseError):
        return f"refused a command: {words[0] if words else type(error).__name__}"
    if words is None and isinstance(error, exceptions.ConnectionError):
        # One wording for the many ways to hang up, or the log would report each as news.
        return (
            "is unreachable: it hangs up; if that lasts, check the URL's scheme and the TLS files"
        )
    return f"is unreachable: {words[0] if words else type(error).__name__}"
