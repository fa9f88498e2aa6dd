"""Making the sidecar's parts from its configuration."""

from collections.abc import Mapping

from passkey_signer import files
from passkey_signer.errors import OperatorError
from passkey_signer.keys import defaults, sources
from passkey_signer.keys.formats import variables
from passkey_signer.keys.manager import KeyManager
from passkey_signer.keys.rotation import Policy
from passkey_signer.process.config import Config
from passkey_signer.replay import sqlite
from passkey_signer.replay.ledger import Ledger
from passkey_signer.replay.store import ReplayStore
from passkey_signer.times import Clock


def make_keys(config: Config, environ: Mapping[str, str], clock: Clock) -> KeyManager:
    if config.keys.shared_keys:
        policy = _policy(config, own_keys=True)
        source = _shared_source(config, environ, policy, clock)
    else:
        source = sources.choose(config.keys, environ, clock())
        if config.rotate_every and source.store is None:
            way_out = (
                "drop --dev or --rotate-every"
                if source.name == "dev"
                else "move them with `passkey-signer keys import`"
            )
            raise OperatorError(
                "--rotate-every needs a key file or --shared-keys, but the keys come from "
                f"{source.name}; {way_out}"
            )
        policy = _policy(config, own_keys=source.name == sources.GENERATED)
    return KeyManager(source, policy=policy, strict=config.keys.strict, clock=clock)


def _shared_source(
    config: Config, environ: Mapping[str, str], policy: Policy, clock: Clock
) -> sources.Source:
    from passkey_signer.keys.shared.store import open_shared  # Imports redis, which few need.

    seal, names = config.keys.seal, variables.names_set(environ)
    seals = seal.load()
    store = open_shared(config.replay_store, seals, clock=clock, policy=policy, key_variables=names)
    return sources.Source(
        sources.SHARED, [], store, ignored=names, secret_files=seal.secret_files(), seals=seals
    )


def _policy(config: Config, *, own_keys: bool) -> Policy:
    every = defaults.period(config.rotate_every, own_keys=own_keys)
    policy = Policy(every=every, activate_in=config.activate_in, grace=config.grace)
    if policy.every:
        policy.check(max_ttl=config.max_ttl)
    return policy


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
