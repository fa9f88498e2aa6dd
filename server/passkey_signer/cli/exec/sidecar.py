"""The sidecar of `passkey-signer exec`, which lives only as long as the process that started it."""

import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from passkey_signer.cli.main import main
from passkey_signer.errors import OperatorError, os_cause
from passkey_signer.process import signals

_SOCKET_NAME = "signer.sock"
# In bytes. A socket's path has room for about 100, and we add a folder and a file name.
_LONGEST_TEMPORARY_DIRECTORY = 60
# Safe to pass on: a token's life gives no access to the developer's real keys or stores.
_KEPT_VARIABLE = "PASSKEY_CHALLENGE_TTL_MS"
_DROPPED = ("PASSKEY_", "NOTIFY_SOCKET")  # It is the command that reports its start to systemd.


@dataclass(frozen=True)
class Sidecar:
    process: subprocess.Popen[bytes]
    state_dir: Path

    @property
    def socket(self) -> Path:
        return self.state_dir / _SOCKET_NAME


@contextmanager
def started(environ: Mapping[str, str]) -> Iterator[Sidecar]:
    """The sidecar is ready once its socket exists. On exit it is killed, and its files deleted."""
    own = {n: v for n, v in environ.items() if n == _KEPT_VARIABLE or not n.startswith(_DROPPED)}
    state_dir = _make_directory()
    try:
        with subprocess.Popen(  # noqa: S603
            [sys.executable, "-P", "-m", __name__, state_dir],
            env=own,
            # This pipe closes however this process ends, and the sidecar then ends too.
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            start_new_session=True,  # So that Ctrl-C and Ctrl-Z do not reach the sidecar.
        ) as process:
            try:
                yield Sidecar(process, state_dir)
            finally:
                process.kill()  # No orderly shutdown, because the state is deleted anyway.
    finally:
        shutil.rmtree(state_dir, ignore_errors=True)


def _make_directory() -> Path:
    try:
        parent = tempfile.gettempdir()
        if len(os.fsencode(parent)) > _LONGEST_TEMPORARY_DIRECTORY:
            parent = "/tmp"  # noqa: S108
        return Path(tempfile.mkdtemp(prefix="passkey-signer-", dir=parent))
    except OSError as error:
        raise OperatorError(
            f"cannot make a temporary directory: {os_cause(error)}; "
            "set TMPDIR to a short path that can be written to"
        ) from None


def _serve(state_dir: Path) -> None:
    def die_with_the_parent() -> None:
        os.read(0, 1)
        shutil.rmtree(state_dir, ignore_errors=True)
        os.kill(os.getpid(), signal.SIGKILL)

    signals.block()
    threading.Thread(target=die_with_the_parent, name="parent", daemon=True).start()
    places = ["--state-dir", str(state_dir), "--socket", str(state_dir / _SOCKET_NAME)]
    sys.argv[1:] = ["serve", *places, "--log-level", "warning", "--audit-log", os.devnull]
    main()


if __name__ == "__main__":
    _serve(Path(sys.argv[1]))
