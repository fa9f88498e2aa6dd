"""The flags that say where the replay store is, and how to reach Redis."""

from typing import Any, Literal

import click
from click.core import ParameterSource

from passkey_signer.cli import options
from passkey_signer.cli.options import FILE, exact, option, parsed
from passkey_signer.redislink.address import RedisAddress, RedisOptions, parse_url
from passkey_signer.text import is_unicode

_TLS_FILES = ("ca_file", "cert_file", "key_file")


def _store(text: str) -> str | RedisAddress:
    return text.lower() if text.lower() in ("sqlite", "off") else parse_url(text)


store = options.group(
    parsed(
        "--replay-store",
        _store,
        default="sqlite",
        metavar="STORE",
        help="Where used tokens are recorded: sqlite (one host), off, or for a fleet a URL: "
        "redis[s]://HOST, unix:///PATH, redis[s]+sentinel://HOSTS/MASTER, redis[s]+cluster://HOSTS.",
    ),
    option("--redis-password-file", type=FILE, metavar="FILE", help="Holds Redis' password."),
    option("--redis-sentinel-user", metavar="NAME", help="The Sentinels' ACL user."),
    option(
        "--redis-sentinel-password-file",
        type=FILE,
        metavar="FILE",
        help="Holds the Sentinels' password.",
    ),
    option(
        "--redis-ca-file", type=FILE, metavar="FILE", help="Certificates to trust for rediss://."
    ),
    option(
        "--redis-cert-file", type=FILE, metavar="FILE", help="A client certificate for rediss://."
    ),
    option("--redis-key-file", type=FILE, metavar="FILE", help="The client certificate's key."),
    exact(
        "--redis-prefix",
        metavar="TEXT",
        show_default=RedisOptions.prefix,
        help="Starts every Redis key. The same on all hosts.",
    ),
    option(
        "--redis-wait-replicas",
        type=click.IntRange(min=0),
        metavar="N",
        help="Answer a verification only when N replicas hold its record.",
    ),
)


def take(context: click.Context, flags: dict[str, Any]) -> Literal["sqlite", "off"] | RedisOptions:
    """Takes the store's flags out of `flags`. A flag that would do nothing is refused."""
    store: Literal["sqlite", "off"] | RedisAddress = flags.pop("replay_store")
    values = {name[6:]: flags.pop(name) for name in list(flags) if name.startswith("redis_")}
    given = {name: value for name, value in values.items() if value is not None}

    def refuse(names: tuple[str, ...], need: str) -> None:
        for name in given.keys() & names:
            raise click.UsageError(f"--redis-{name.replace('_', '-')} {need}")

    if not isinstance(store, RedisAddress):
        refuse(tuple(given), "needs a Redis URL as --replay-store")
        return store
    if not is_unicode(given.get("prefix", "")):
        refuse(("prefix",), "is not UTF-8")
    if not store.tls:
        refuse(_TLS_FILES, "needs a rediss:// URL")
    if "cert_file" not in given:
        refuse(("key_file",), "needs --redis-cert-file")
    if store.topology != "sentinel":
        refuse(("sentinel_user", "sentinel_password_file"), "needs a redis+sentinel:// URL")
    if "sentinel_password_file" not in given:
        refuse(("sentinel_user",), "needs --redis-sentinel-password-file")
    if store.password is not None:
        refuse(("password_file",), "and a password in the URL exclude each other")
        if context.get_parameter_source("replay_store") is ParameterSource.COMMANDLINE:
            raise click.UsageError(
                "every user of this host can read a command line; give Redis' password in "
                "--redis-password-file, or the whole URL in PASSKEY_SIGNER_REPLAY_STORE"
            )
    return RedisOptions(address=store, **given)
