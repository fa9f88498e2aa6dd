"""Making the sidecar's parts from its configuration."""

from collections.abc import Mapping

from passkey_signer import files
from passkey_signer.errors import OperatorError
from passkey_signer.keys import sources
from passkey_signer.keys.manager import KeyManager
from passkey_signer.keys.rotation import DEFAULT_PERIOD, Policy
from passkey_signer.process.config import Config
from passkey_signer.replay import sqlite
from passkey_signer.replay.ledger import Ledger
from passkey_signer.replay.store import ReplayStore
from passkey_signer.times import Clock


def make_keys(config: Config, environ: Mapping[str, str], clock: Clock) -> KeyManager:
    source = sources.choose(config.keys, environ, clock())
    every = config.rotate_every
    if every is None and source.name == sources.GENERATED:
        every = DEFAULT_PERIOD
    if every and source.file is None:
        raise OperatorError(
            f"--rotate-every needs a key file, but the keys come from {source.name}; "
            "move them to one with `passkey-signer keys import`"
        )
    policy = Policy(every=every or None, activate_in=config.activate_in, grace=config.grace)
    if policy.every:
        policy.check(max_ttl=config.max_ttl)
    return KeyManager(source, policy=policy, strict=config.keys.strict, clock=clock)


def make_ledger(config: Config) -> Ledger:
    return Ledger(
        _make_store(config), timeout=config.store_timeout, max_in_flight=config.max_in_flight
    )


def _make_store(config: Config) -> ReplayStore | None:
    limits = {"skew": config.clock_skew, "timeout": config.store_timeout}
    if config.replay_store == "off":
        return None
    if config.replay_store == "sqlite":
        files.make_state_directory(config.state_dir)
        return sqlite.SqliteStore(config.state_dir / sqlite.FILE_NAME, **limits)
    from passkey_signer.replay.redis import RedisStore  # Its import costs memory; few need it.

    return RedisStore(config.replay_store, **limits)
