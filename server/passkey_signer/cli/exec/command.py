"""The arguments, the messages and the exit status of `exec`."""

import os
import time
from functools import cache

import click

from passkey_signer.cli.exec.runner import Runner, exit_with
from passkey_signer.cli.exec.sidecar import Sidecar, started
from passkey_signer.errors import OperatorError, os_cause

_NOT_RUNNABLE, _NOT_FOUND = 126, 127
# How the names begin of the variables that would lead a `keys rotate` in a test to real keys or
# stores. Other PASSKEY_ variables may be the app's own settings.
_HIDDEN = (
    "PASSKEY_CHALLENGE_SECRET",
    *(f"PASSKEY_SIGNER_{name}" for name in ("KEYS_FILE", "SHARED_KEYS", "ENV_FILE", "SEAL_")),
    *(f"PASSKEY_SIGNER_{name}" for name in ("REPLAY_STORE", "REDIS_", "AUDIT_LOG")),
)


@click.command("exec", context_settings={"allow_interspersed_args": False})
@click.argument("command", nargs=-1, required=True, type=click.UNPROCESSED)
def exec_(command: tuple[str, ...]) -> None:
    """Run a command beside a temporary sidecar.

    \b
      passkey-signer exec -- npm test

    The sidecar has new keys and an empty store, which are deleted when the command ends. Of the
    PASSKEY_ variables it reads only PASSKEY_CHALLENGE_TTL_MS. The command finds it through
    PASSKEY_SIGNER_SOCKET and PASSKEY_SIGNER_STATE_DIR, and gets no variable that names other keys,
    seals or stores.

    The exit status is the command's: 128+N if signal N ended it, 127 if it was not found, and 126
    if it could not be run.
    """
    runner = Runner()
    with started(os.environ) as sidecar:
        while not (runner.interruption() or sidecar.socket.exists()):
            if sidecar.process.poll() is not None:
                raise OperatorError("the sidecar did not start, so the command was not run")
            time.sleep(0.01)
        return_code = runner.interruption() or _run(runner, command, sidecar)
    exit_with(return_code)


def _run(runner: Runner, command: tuple[str, ...], sidecar: Sidecar) -> int:
    environ = {name: value for name, value in os.environ.items() if not name.startswith(_HIDDEN)}
    environ |= {
        "PASSKEY_SIGNER_SOCKET": str(sidecar.socket),
        "PASSKEY_SIGNER_STATE_DIR": str(sidecar.state_dir),
    }

    @cache
    def say_once(text: str) -> None:
        click.echo(f"passkey-signer: {text}", err=True)

    def check_the_sidecar() -> None:
        if sidecar.process.poll() is not None:
            say_once("the sidecar has ended before the command; run it again for a new one")

    try:
        return runner.run(command, environ, check_the_sidecar)
    except OSError as error:
        missing = isinstance(error, FileNotFoundError) or not command[0]
        say_once(f"{command[0]}: {'command not found' if missing else os_cause(error)}")
        return _NOT_FOUND if missing else _NOT_RUNNABLE
