"""What went wrong with Redis, in words for an operator.

Redis' own words are not passed on: some of its errors repeat the command, AUTH included.
"""

import re
import ssl

from redis import exceptions

from passkey_signer import network
from passkey_signer.errors import StoreError
from passkey_signer.redislink.address import Topology

FAILURES = (exceptions.RedisError, exceptions.RedisClusterException, OSError)
LOGIN_FAILURES = (exceptions.AuthenticationError, exceptions.AuthenticationWrongNumberOfArgsError)


class ExplainedError(exceptions.ConnectionError):
    """A failure whose message is already ours. The message continues the sentence "Redis ..."."""


_COMMANDS = (
    r"(?i:asking|auth|command|eval|get|getex|hdel|hgetall|hset|hsetnx|info|ping|role|select|set"
    r"|time|wait|cluster(?:\|slots)?|sentinel(?:\|(?:masters?|get-master-addr-by-name))?)"
)
_NAMED_COMMAND = re.compile(rf"(?:unknown command|permissions to run the) ['`]({_COMMANDS})['`]")
_PIPELINE_NOTE = re.compile(rf"(?s)Command # \d+ \(({_COMMANDS})?\b.*? of pipeline caused error: ")

_LOGIN = "refused the login; check the user, and the password in {password_flag} or the URL"
_TIMEOUT = "gave no answer in time"  # Only the caller knows whether a flag sets its timeout.
_NOT_THE_MASTER = "unless a failover is in progress, point --replay-store at the master"
_PASSWORD_FLAG = "--redis-password-file"  # noqa: S105
_DOCS = "(docs/redis.md lists the commands)"

# By the start of Redis' reply. redis-py takes off the error codes that it has a class for.
_BY_REPLY = {
    r"AUTH <password> called without|Client sent AUTH, but|unknown command .(?i:auth)\b": (
        "refused the login, because it takes no password; drop the password, or name the user"
    ),
    r"DENIED": (
        "is in protected mode, and accepts only clients on its own host; "
        "set a password in Redis, and give it with {password_flag}"
    ),
    r"DB index is out of range": (
        "refused SELECT, because it has no database with that number; correct the URL. "
        "A cluster needs redis+cluster:// with no database number"
    ),
    r"SELECT is not allowed in cluster mode": (
        "refused SELECT, because it is a cluster; use redis+cluster:// with no database number"
    ),
    r"This instance has cluster support disabled": "is not a cluster; use redis:// in the URL",
    r"unknown command .(?i:sentinel)\b": (
        "does not know SENTINEL, so it is not a Sentinel; give the Sentinels' ports in the URL"
    ),
    r"unknown command": (
        "does not know {command}; the command is disabled (rename-command), or the URL leads to "
        f"a Sentinel, a proxy or a Redis older than 6.2 {_DOCS}"
    ),
    r"Unknown (Redis )?command called from|This \w+ command is not allowed from script": (
        f"has disabled a command that the script of EVAL calls; enable it {_DOCS}"
    ),
    r".*[Nn]o permissions to access|.*executing the script can't access": (
        "denied {command} access to a key; the user's ACL must allow reading and writing every "
        "key that starts with --redis-prefix"
    ),
    r".*no permissions to run": f"denied a command; allow {{command}} in the user's ACL {_DOCS}",
    r".*executing the script can't run|ACL failure in script": (
        "denied a command that the script of EVAL calls; `ACL LOG` in Redis names it. "
        f"Allow it in the user's ACL {_DOCS}"
    ),
    r"MISCONF": "refused {command}, because it cannot write to its disk (MISCONF); check that disk",
    r"NOREPLICAS": (
        "refused {command}, because it has fewer replicas than min-replicas-to-write (NOREPLICAS)"
    ),
    r"BUSY ": "refused {command}, because a script runs for too long; stop it with SCRIPT KILL",
    r"WRONGTYPE": (
        "refused {command}, because the key holds another type of value; "
        "find out who else writes under --redis-prefix"
    ),
    r"syntax error": "refused {command} with a syntax error; it must be Redis 6.2 or later",
    r"max number of clients": "has too many clients; raise its maxclients",
}
_BY_TYPE: list[tuple[type[Exception], str]] = [
    *((kind, _LOGIN) for kind in LOGIN_FAILURES),
    (exceptions.NoPermissionError, f"denied {{command}}; check the user's ACL {_DOCS}"),
    (exceptions.OutOfMemoryError, "is out of memory; raise its maxmemory"),
    (exceptions.ReadOnlyError, f"is a read-only replica; {_NOT_THE_MASTER}"),
    (exceptions.MasterDownError, f"is a replica with no master; {_NOT_THE_MASTER}"),
    (exceptions.BusyLoadingError, "is still loading its data"),
    (exceptions.TimeoutError, _TIMEOUT),
    (TimeoutError, _TIMEOUT),
    (exceptions.ClusterDownError, "reports that the cluster is down; see CLUSTER INFO"),
    (exceptions.AskError, "keeps the key on another node; a cluster needs redis+cluster://"),
    (exceptions.TryAgainError, "is moving the key to another node of the cluster"),
    (exceptions.RedisClusterException, "has no cluster node that answers for every slot"),
    (exceptions.InvalidResponse, "does not answer in Redis' protocol; check the URL's port"),
    (exceptions.ResponseError, "refused {command}; run it with redis-cli to read the reason"),
]
# Causes that the operator has to fix, and that a cluster client hides behind its own error.
_SETUP_FAILURES = (*LOGIN_FAILURES, exceptions.ResponseError, ExplainedError, ssl.SSLError)

_USE_ITS_NAME = "connect by a name that the certificate holds"
_WRONG_NAME: dict[Topology, str] = {
    "single": _USE_ITS_NAME,
    "sentinel": (
        f"{_USE_ITS_NAME}. Sentinels announce IP addresses unless resolve-hostnames and "
        "announce-hostnames are set (docs/redis.md)"
    ),
    "cluster": (
        f"{_USE_ITS_NAME}. Each node's certificate must hold the address that the cluster "
        "announces for the node, or a name in the URL if that is an IP address. Otherwise set "
        "cluster-announce-hostname (docs/redis.md)"
    ),
}


def explain(error: Exception, command: str | None = None) -> StoreError:
    """`command` is the name of the command that failed, for errors that do not name it."""
    if isinstance(error, StoreError):
        return error
    return StoreError(f"Redis {cause_of(error, command)}")


def wrong_name(error: ssl.SSLError, topology: Topology) -> ExplainedError:
    return ExplainedError(_tls_cause(error, _WRONG_NAME[topology]))


def cause_of(
    error: BaseException, command: str | None = None, password_flag: str = _PASSWORD_FLAG
) -> str:
    if isinstance(error, exceptions.RedisClusterException):
        error = next((e for e in network.chain(error) if isinstance(e, _SETUP_FAILURES)), error)
    reply = str(error)
    if isinstance(error, ExplainedError):
        return reply
    if note := _PIPELINE_NOTE.match(reply):
        reply, command = reply[note.end() :], note[1] or command
    if named := _NAMED_COMMAND.search(reply):
        command = named[1].upper().replace("|", " ")
    causes = [text for start, text in _BY_REPLY.items() if re.match(start, reply)]
    causes += [text for kind, text in _BY_TYPE if isinstance(error, kind)]
    if not causes:
        return _connection_cause(error)
    return causes[0].format(command=command or "a command", password_flag=password_flag)


def _connection_cause(error: BaseException) -> str:
    failure = error if isinstance(error, OSError) else error.__cause__ or error.__context__
    if not isinstance(failure, OSError) or _is_hang_up(failure):
        return (
            "is unreachable: it hangs up; if that lasts, check the URL's scheme and the TLS files"
        )
    if isinstance(failure, ssl.SSLError):
        return _tls_cause(failure, _USE_ITS_NAME)
    return network.socket_cause(failure)


def _tls_cause(error: ssl.SSLError, wrong_name: str) -> str:
    not_tls = "give its TLS port, or use redis:// in place of rediss://"
    return network.tls_cause(
        error, ca_flag="--redis-ca-file", wrong_name=wrong_name, not_tls=not_tls
    )


def _is_hang_up(error: OSError) -> bool:
    """One fault can end a connection in any of these ways. One message keeps the log quiet."""
    if isinstance(error, ssl.SSLError):
        return "ALERT" in str(error) or "EOF" in str(error)
    return isinstance(error, ConnectionResetError | BrokenPipeError)
