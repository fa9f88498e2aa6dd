"""Where Redis is and how to talk to it. No error repeats the URL, which may hold a password."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal
from urllib.parse import parse_qsl, unquote, urlsplit

from passkey_signer.redislink.generation import Generation

Topology = Literal["single", "sentinel", "cluster"]

_SCHEMES: dict[str, Topology] = {
    "unix": "single",
    "redis": "single",
    "rediss": "single",
    "redis+sentinel": "sentinel",
    "rediss+sentinel": "sentinel",
    "redis+cluster": "cluster",
    "rediss+cluster": "cluster",
}


@dataclass(frozen=True, kw_only=True)
class RedisAddress:
    topology: Topology
    tls: bool
    hosts: list[tuple[str, int]]
    socket_path: str | None
    master_name: str | None
    database: int
    username: str | None
    password: str | None = field(repr=False)


@dataclass(frozen=True, kw_only=True)
class RedisOptions:
    address: RedisAddress
    prefix: str = "passkey-signer:"
    wait_replicas: int = 0
    password_file: Path | None = None
    sentinel_user: str | None = None
    sentinel_password_file: Path | None = None
    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None
    generation: Generation = field(default_factory=Generation, compare=False)
    """Makes all the links with these options reconnect together."""


def parse_url(url: str) -> RedisAddress:
    scheme = url.partition("://")[0].lower()
    if scheme not in _SCHEMES or "://" not in url:
        raise ValueError(f"give sqlite, off, or a URL that starts with {'://, '.join(_SCHEMES)}://")
    if re.search(r"\s#", url.rpartition("@")[2]):
        raise ValueError("the URL is followed by a comment; put the comment on a line of its own")
    topology = _SCHEMES[scheme]
    authority, slash, rest = url.partition("://")[2].partition("/")
    if "?" in authority:
        authority, _, query_text = authority.partition("?")
        slash, rest = "/", f"?{query_text}{slash}{rest}"
    path, _, query_text = (slash + rest).partition("?")
    credentials, _, hosts = authority.rpartition("@")
    username, _, password = credentials.partition(":")
    query = dict(parse_qsl(query_text, keep_blank_values=True))
    if set(query) - {"db"}:
        raise ValueError(
            "the URL's only option is db; use --store-timeout for a timeout, and the --redis-* "
            "flags for a password or certificates"
        )

    segments = [] if scheme == "unix" else [unquote(part) for part in path.split("/") if part]
    master_name = segments.pop(0) if topology == "sentinel" and segments else None
    if topology == "sentinel" and master_name is None:
        raise ValueError("name the master, as in redis+sentinel://host1,host2/mymaster")
    database = query.get("db", "/".join(segments) or "0")
    if not (database.isascii() and database.isdigit()):
        advice = "percent-encode a / or ? in a password" if "@" in rest else "end the URL with it"
        raise ValueError(f"the database must be a number; {advice}")
    if topology == "cluster" and int(database):
        raise ValueError("a cluster has only database 0")
    if scheme == "unix" and (hosts or not path):
        raise ValueError("give the socket's absolute path, as in unix:///run/redis/redis.sock")
    return RedisAddress(
        topology=topology,
        tls=scheme.startswith("rediss"),
        hosts=[] if scheme == "unix" else _hosts(hosts, topology),
        socket_path=unquote(path) if scheme == "unix" else None,
        master_name=master_name,
        database=int(database),
        username=unquote(username) or None,
        password=unquote(password) or None,
    )


def _hosts(text: str, topology: Topology) -> list[tuple[str, int]]:
    default_port = 26379 if topology == "sentinel" else 6379
    try:
        parts = [urlsplit(f"//{host}") for host in text.split(",")]
        hosts = [(part.hostname or "", part.port or default_port) for part in parts]
    except ValueError:
        raise ValueError("a host or a port is not valid") from None
    if not all(host for host, _ in hosts):
        raise ValueError("the URL has no host")
    if topology == "single" and len(hosts) > 1:
        raise ValueError("several hosts need redis+sentinel:// or redis+cluster://")
    return hosts
