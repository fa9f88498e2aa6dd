"""The demo's own sidecar, driven through the same commands that an operator would type."""

import os
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from passkey_signer_client import SignerClient, UnavailableError
from passkey_signer_client.address import check_length

_COMMAND = (sys.executable, "-m", "passkey_signer")
# Short enough to watch a key's whole life. The defaults are 10 minutes and 24 hours.
_ACTIVATE_IN = "8s"
_LEAST_GRACE_SECONDS = 120
_PATIENCE = 60


class SidecarError(Exception):
    pass


class Sidecar:
    def __init__(self, folder: Path, ttl_seconds: int) -> None:
        self.socket = folder / "signer.sock"
        self._log = folder / "log"
        self._rotating = threading.Lock()
        try:
            check_length(str(self.socket))
        except ValueError as error:
            raise SidecarError(f"{error}; set TMPDIR to a shorter folder") from None
        # A retired key must outlive the tokens that it signed.
        grace = f"{max(ttl_seconds, _LEAST_GRACE_SECONDS)}s"
        # The user's own variables could name real keys, which the demo would then rotate.
        self._environment = {
            name: value for name, value in os.environ.items() if not name.startswith("PASSKEY_")
        } | {
            "PASSKEY_SIGNER_SOCKET": str(self.socket),
            "PASSKEY_SIGNER_STATE_DIR": str(folder / "state"),
            "PASSKEY_SIGNER_GRACE": grace,
            "PASSKEY_SIGNER_MAX_TTL": grace,
        }

    @contextmanager
    def running(self) -> Iterator[None]:
        with self._log.open("wb") as log:
            process = subprocess.Popen(  # noqa: S603 - no argument comes from outside.
                [*_COMMAND, "serve"],
                env=self._environment,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )
        try:
            self._wait_until_serving(process)
            yield
        finally:
            # Never released: no rotation may be writing while the folder is removed.
            self._rotating.acquire(timeout=10)
            process.terminate()
            with suppress(subprocess.TimeoutExpired):
                process.wait(10)
            process.kill()
            process.wait()

    def rotate(self) -> None:
        with self._rotating:
            done = subprocess.run(  # noqa: S603 - no argument comes from outside.
                [*_COMMAND, "keys", "rotate", "--activate-in", _ACTIVATE_IN],
                env=self._environment,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                text=True,
            )
        if done.returncode != 0:
            raise SidecarError(done.stderr.strip())

    def _wait_until_serving(self, process: subprocess.Popen[bytes]) -> None:
        deadline = time.monotonic() + _PATIENCE
        with SignerClient(self.socket, timeout=0.5) as client:
            while process.poll() is None and time.monotonic() < deadline:
                with suppress(UnavailableError):
                    client.get_status()
                    return
        raise SidecarError(f"the sidecar did not start. It said:\n{self._log.read_text()}")
