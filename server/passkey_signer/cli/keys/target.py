"""The keys that a `keys` command works on: a file, or the shared keys."""

import os
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from passkey_signer import files
from passkey_signer.cli import key_options, options, output, store_options
from passkey_signer.cli.keys.report import report
from passkey_signer.errors import OperatorError
from passkey_signer.keys import defaults, rotation
from passkey_signer.keys.formats import variables
from passkey_signer.keys.keyfile import GENERATED_NAME, KeyFile
from passkey_signer.keys.keyring import Key
from passkey_signer.keys.rotation import Policy
from passkey_signer.times import Clock

if TYPE_CHECKING:
    from passkey_signer.keys.shared.commands import CommandKeys

target_flags = options.group(
    key_options.place,
    options.state_dir,
    key_options.rotate_every,
    store_options.store,
    options.as_json,
)


class Target:
    def __init__(self, given: dict[str, Any], policy: Policy | None = None) -> None:
        context = click.get_current_context()
        key_options.refuse_two_places(given)
        self.clock: Clock = context.obj
        self._seal_options = key_options.take_seal(given)
        self.seals = self._seal_options.load()
        self._as_json: bool = given["as_json"]
        self._state_dir: Path | None = None
        own_keys = given["keys_file"] is None
        every = defaults.period(given["rotate_every"], own_keys=own_keys)
        self._policy = replace(policy or Policy(), every=every)
        self.shared = self._shared_keys(context, given) if given["shared_keys"] else None
        self.store: KeyFile | CommandKeys = self.shared or self._file(context, given)
        context.call_on_close(self.store.close)

    def now(self) -> int:
        """The time to write into the keys."""
        return self.shared.now() if self.shared else self.clock()

    def revoke(self, ids: Collection[str]) -> list[Key] | None:
        if self.shared:
            return self.shared.revoke(ids)
        return self.store.update(
            lambda old: rotation.revoke(old, ids, now=self.now(), secret=rotation.new_secret())
        )

    def create(self, keys: Sequence[Key]) -> None:
        if self._state_dir is not None:
            files.make_state_directory(self._state_dir)
        if not self.store.create(keys):
            way_out = "--redis-prefix" if self.shared else "--keys-file"
            raise OperatorError(
                f"{self.store.name} exists and is left as it is; choose another {way_out}"
            )
        self.show(keys, f"Created {self.store.name}.", changed=True)

    def show(
        self,
        keys: Sequence[Key],
        message: str | None = None,
        *,
        changed: bool = False,
        notes: Sequence[str] = (),
        file: KeyFile | None = None,
    ) -> None:
        """`file` is where the keys now are, if the command has moved or converted them."""
        store = file or self.store
        exported = self.shared and file
        report(
            store.name,
            keys,
            now=self.clock(),
            policy=replace(self._policy, every=None) if exported else self._policy,
            notes=[*notes, *store.warnings(), *files.exposures(self._seal_options.secret_files())],
            as_json=self._as_json,
            message=message,
            changed=changed,
        )

    def _shared_keys(self, context: click.Context, given: dict[str, Any]) -> "CommandKeys":
        # Imported here, because loading Redis' client would slow down every other command.
        from passkey_signer.keys.shared.commands import CommandKeys
        from passkey_signer.keys.shared.store import open_shared

        redis = store_options.take(context, given)
        return CommandKeys(open_shared(redis, self.seals, clock=self.clock, policy=self._policy))

    def _file(self, context: click.Context, given: dict[str, Any]) -> KeyFile:
        # The variable may be set for `serve`, but the flag shows that the user expects Redis.
        if context.get_parameter_source("replay_store") is ParameterSource.COMMANDLINE:
            raise click.UsageError("--replay-store means nothing here without --shared-keys")
        if given["keys_file"] is not None:
            return KeyFile(given["keys_file"], self.seals)
        self._state_dir = given["state_dir"]
        if names := variables.names_set(os.environ):
            note = f"{names[0]} is set; a sidecar that sees it uses this file only as --keys-file"
            output.print_warnings([note], err=True)
        return KeyFile(given["state_dir"] / GENERATED_NAME, self.seals)
