"""Seals kept by a key service. Tink makes a data key for each write, and the service wraps it.

No error repeats a library's words, which can quote a token.
"""

import re
import ssl
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import requests
from tink import TinkError, aead

from passkey_signer import files
from passkey_signer.errors import OperatorError, os_cause
from passkey_signer.keys.seals.envelope import ServiceDownError

_TIMEOUT_SECONDS = 3
_TRANSIT_URI = re.compile(r"hcvault://([\w.:\[\]-]+)/((?:[\w.-]+/)+keys/[\w.-]+)")
_AWS_URI = re.compile(r"aws-kms://arn:aws:kms:([a-z0-9-]+):[0-9]+:(key|alias)/[\w/-]+")

aead.register()


def service(uri: str, *, token_file: Path | None, ca_file: Path | None) -> "KeyService":
    if found := _TRANSIT_URI.fullmatch(uri):
        return _Transit(uri, host=found[1], key=found[2], token_file=token_file, ca_file=ca_file)
    if found := _AWS_URI.fullmatch(uri):
        return _Aws(uri, region=found[1], ca_file=ca_file)
    raise OperatorError(
        "--seal-kms takes hcvault://HOST:PORT/MOUNT/keys/NAME or "
        "aws-kms://arn:aws:kms:REGION:ACCOUNT:key/ID"
    )


class KeyService(ABC):
    version = 2

    def __init__(self, uri: str, ca_file: Path | None) -> None:
        self._uri = uri
        self._ca_file = str(ca_file) if ca_file else None
        try:
            ssl.create_default_context(cafile=ca_file)
        except OSError as error:
            raise OperatorError(
                f"cannot load --seal-kms-ca-file {ca_file} (PEM): {os_cause(error)}"
            ) from None

    def encrypt(self, plaintext: bytes, context: bytes) -> dict[str, bytes]:
        try:
            with self._envelope() as envelope:
                return {"ciphertext": envelope.encrypt(plaintext, context)}
        except Exception as error:
            cause = self._outage(_unwrapped(error)) or "refused to encrypt; check the key's name"
            raise self._down(cause) from None

    def decrypt(self, parts: Mapping[str, bytes], context: bytes) -> bytes | None:
        try:
            with self._envelope() as envelope:
                return bytes(envelope.decrypt(parts["ciphertext"], context))
        except Exception as error:
            if cause := self._outage(_unwrapped(error)):
                raise self._down(cause) from None
            return None

    @contextmanager
    def _envelope(self) -> Iterator[Any]:
        with self._remote() as remote:
            yield aead.KmsEnvelopeAead(aead.aead_key_templates.AES256_GCM, remote)

    @abstractmethod
    @contextmanager
    def _remote(self) -> Iterator[Any]:
        """Made anew for each use, so that renewed credentials count at once."""

    @abstractmethod
    def _outage(self, error: BaseException) -> str | None:
        """Why there is no verdict. None if the error says that the data is at fault."""

    def _down(self, cause: str) -> ServiceDownError:
        return ServiceDownError(f"the key service {self._uri} {cause}")


class _Transit(KeyService):
    def __init__(
        self, uri: str, *, host: str, key: str, token_file: Path | None, ca_file: Path | None
    ) -> None:
        super().__init__(uri, ca_file)
        if token_file is None:
            raise OperatorError("an hcvault:// --seal-kms needs --seal-kms-token-file")
        self._host, self._key, self._token_file = host, key, token_file

    @contextmanager
    def _remote(self) -> Iterator[Any]:
        import hvac
        from tink.integration import hcvault

        token = files.read_secret(self._token_file, what="the token file").strip()
        if not re.fullmatch(r"[!-~]+", token):
            raise OperatorError(f"the token file {self._token_file} must hold the token alone")
        client = hvac.Client(
            f"https://{self._host}", token, verify=self._ca_file or True, timeout=_TIMEOUT_SECONDS
        )
        with closing(client.adapter):
            yield hcvault.new_aead(self._key, client)

    def _outage(self, error: BaseException) -> str | None:
        from hvac import exceptions

        causes: list[tuple[type[Exception], str | None]] = [
            (OperatorError, f"cannot be asked: {error}"),
            (requests.exceptions.SSLError, "has no trusted certificate; check --seal-kms-ca-file"),
            (requests.Timeout, f"gave no answer in {_TIMEOUT_SECONDS}s"),
            (OSError, "is unreachable"),
            (exceptions.InvalidRequest, None),
            (exceptions.Forbidden, "refused the token; check --seal-kms-token-file and its policy"),
            (exceptions.InvalidPath, "has no transit engine at that mount"),
            (exceptions.VaultDown, "is sealed or down"),
            (exceptions.VaultError, f"failed with {type(error).__name__}"),
        ]
        return next((cause for kind, cause in causes if isinstance(error, kind)), None)


class _Aws(KeyService):
    _BAD_DATA = ("InvalidCiphertextException", "IncorrectKeyException", "ValidationException")

    def __init__(self, uri: str, *, region: str, ca_file: Path | None) -> None:
        super().__init__(uri, ca_file)
        self._region = region

    @contextmanager
    def _remote(self) -> Iterator[Any]:
        import boto3
        from botocore.config import Config
        from tink.integration import awskms

        limits = Config(
            connect_timeout=_TIMEOUT_SECONDS,
            read_timeout=_TIMEOUT_SECONDS,
            retries={"total_max_attempts": 1},  # The next refresh tries again.
        )
        session = boto3.Session(region_name=self._region)
        with closing(session.client("kms", config=limits, verify=self._ca_file)) as client:
            yield awskms.new_client(boto3_client=client).get_aead(self._uri)

    def _outage(self, error: BaseException) -> str | None:
        from botocore import exceptions

        if isinstance(error, exceptions.ClientError):
            code = re.sub(r"\W", "", str(error.response.get("Error", {}).get("Code")))
            if code == "AccessDeniedException" and self._may_use_the_key():
                return None  # The data names another key.
            return None if code in self._BAD_DATA else f"refused with {code}"
        if isinstance(error, exceptions.ParamValidationError):
            return None
        if isinstance(error, exceptions.BotoCoreError | OSError):
            return f"cannot be asked: {type(error).__name__}"
        return None

    def _may_use_the_key(self) -> bool:
        try:
            with self._remote() as remote:
                remote.decrypt(remote.encrypt(b"probe", b""), b"")
        except Exception:
            return False
        return True


def _unwrapped(error: BaseException) -> BaseException:
    """Tink raises one type, with the library's own error as its argument."""
    inner = error.args[0] if error.args else None
    return inner if isinstance(error, TinkError) and isinstance(inner, Exception) else error
