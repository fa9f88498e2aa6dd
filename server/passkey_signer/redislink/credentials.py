"""The password and TLS files: read again for each new connection, so they can change."""

import asyncio
import os
import ssl
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Generic, TypeVar

from redis.credentials import CredentialProvider

from passkey_signer.errors import OperatorError, StoreError, os_cause
from passkey_signer.files import read_secret
from passkey_signer.redislink.address import RedisOptions
from passkey_signer.settings import exact_warnings
from passkey_signer.threads import STALL_SECONDS, Worker

_CONNECT_WAIT_SECONDS = 0.1

_T = TypeVar("_T")


class ReloadingFile(Generic[_T]):
    """The first read must succeed. If a later read fails or hangs, the last good value stays."""

    def __init__(
        self, what: str, read: Callable[[], _T], check: Callable[[_T], list[str]] = lambda _: []
    ) -> None:
        """`check` gives the warnings about a value that was read."""
        self._check = check
        self._what = what
        self._read = read
        try:
            self.value = read()
        except OperatorError as error:
            raise StoreError(str(error)) from None
        self._problem: str | None = None
        self._worker = Worker("credentials")

    async def latest(self) -> _T:
        await self._reload(_CONNECT_WAIT_SECONDS)
        return self.value

    async def warnings(self) -> list[str]:
        ended = await self._reload(STALL_SECONDS)
        problem = self._problem if ended else f"a read of {self._what} hangs, so check its disk"
        stale = [f"{problem}; what was last read stays in use"] if problem else []
        return [*stale, *self._check(self.value)]

    async def _reload(self, seconds: float) -> bool:
        """False if the read takes over `seconds`. An earlier read that still hangs counts too."""
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds - self._worker.busy_seconds):
                await self._worker.run(self._load)
                return True
        return False

    def _load(self) -> None:
        try:
            self.value, self._problem = self._read(), None
        except OperatorError as error:
            self._problem = str(error)


class PasswordFile(CredentialProvider):
    def __init__(self, username: str | None, path: Path, *, what: str) -> None:
        self._username = username
        self.password = ReloadingFile(
            f"{what} {path}",
            lambda: read_secret(path, what=what),
            lambda password: exact_warnings(f"the password in {what} {path}", password),
        )

    def get_credentials(self) -> tuple[str] | tuple[str, str]:
        password = self.password.value
        return (self._username, password) if self._username else (password,)

    async def get_credentials_async(self) -> tuple[str] | tuple[str, str]:
        await self.password.latest()
        return self.get_credentials()


def tls_context(options: RedisOptions) -> ReloadingFile[ssl.SSLContext]:
    files = {"ca": options.ca_file, "cert": options.cert_file, "key": options.key_file}
    given = {f"--redis-{kind}-file": path for kind, path in files.items() if path}
    what = " or ".join(given) or "the system's CAs"

    @lru_cache(maxsize=1)  # A context costs far more than a connection.
    def build(*_versions: object) -> ssl.SSLContext:
        context = ssl.create_default_context()  # Checks the certificate and its name.
        if options.ca_file is not None:
            context.load_verify_locations(options.ca_file)
        if options.cert_file is not None:
            context.load_cert_chain(options.cert_file, options.key_file, password="")
        return context

    def read() -> ssl.SSLContext:
        try:
            return build(
                *((s.st_ino, s.st_size, s.st_ctime_ns) for s in map(os.stat, given.values()))
            )
        except OSError as error:
            raise OperatorError(
                f"cannot load {what} (unencrypted PEM): {os_cause(error)}"
            ) from None

    return ReloadingFile(what, read)
