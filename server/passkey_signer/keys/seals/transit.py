"""The transit engine of OpenBao or Vault: calling it, and what its answers mean."""

import hashlib
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from urllib.parse import urljoin, urlsplit

import requests

from passkey_signer import files
from passkey_signer.errors import OperatorError
from passkey_signer.keys.seals import https
from passkey_signer.keys.seals.envelope import ServiceDownError, WrongSealError

URI = re.compile(r"hcvault://(?:[\w.-]+|\[[\w:.]+\])(?::[0-9]{1,5})?/(?:[\w.-]+/)+keys/[\w.-]+")

_WRAPPED = re.compile(rb"vault:v[0-9]{1,9}:[A-Za-z0-9+/]+={0,2}")
_SHORTEST_RSA_WRAPPED = 2048 // 6  # In base64. A symmetric key gives about 100 characters.
_MAX_REDIRECTS = 3

# What the engine says when it has the key and the data does not decrypt, with our reason for it.
# Whoever can write to Redis can cause each of these, so none may count as an outage.
_WRONG_DATA = {
    "disallowed by policy (too old)": (
        "it needs a retired version of the transit key; lower the key's min_decryption_version, "
        "and run `passkey-signer keys reseal` before you raise it again"
    ),
    "invalid ciphertext: version is too new": (
        "it needs a newer version of the transit key than the service has; check that --seal-kms "
        "names the right key, and that the service was not restored from an old backup"
    ),
    "crypto/rsa: decryption error": (
        "the RSA transit key in --seal-kms did not encrypt it, or it was altered"
    ),
    "invalid ciphertext": "",
    "message authentication failed": "",
}
_USE_AES = "use a key of type aes256-gcm96"
_WRONG_KEY = {
    "encryption key not found": "has no key of that name; check the name in --seal-kms",
    "not supported for key type": f"has a key of a type that cannot encrypt; {_USE_AES}",
    "for key derivation": f"has a derived key, which needs a context; {_USE_AES}, not derived",
    "soft-deleted key": "has soft-deleted that key; restore the key",
}
_BY_STATUS = {
    429: "limits the rate of requests; check its rate limit quotas",
    501: "is not initialized",
    503: "is sealed or down",
}


class Transit:
    def __init__(self, uri: str, *, token_file: Path | None, ca_file: Path | None) -> None:
        https.require_ca_file(ca_file)
        if token_file is None:
            raise OperatorError("an hcvault:// --seal-kms needs --seal-kms-token-file")
        self._host, _, self._key_path = uri.removeprefix("hcvault://").partition("/")
        self._token_file = token_file
        self._ca_file = ca_file

    def wrap(self, data_key: bytes) -> bytes:
        with self._connect() as remote:
            wrapped: bytes = remote.encrypt(data_key, b"")
        if not _WRAPPED.fullmatch(wrapped):
            raise https.unexpected("an answer that holds no transit ciphertext")
        return wrapped

    def unwrap(self, wrapped: bytes, known_good: bytes | None) -> bytes:
        # Other text is never sent. A firewall could refuse it, which would look like an outage.
        if not _WRAPPED.fullmatch(wrapped):
            raise WrongSealError
        with self._connect() as remote:
            return bytes(remote.decrypt(wrapped, b""))

    def credentials_version(self) -> object:
        with suppress(OperatorError):
            return hashlib.sha256(self._token().encode()).digest()
        return None

    def warnings(self, known_good: bytes | None) -> list[str]:
        if len(known_good or b"") < _SHORTEST_RSA_WRAPPED:
            return []
        return [
            "has an RSA key, so anyone with the public key can seal keys of their own; "
            f"{_USE_AES}, and change the seal as docs/sealing.md describes"
        ]

    def _token(self) -> str:
        token = files.read_secret(self._token_file, what="the token file").strip()
        if not re.fullmatch(r"[!-~]+", token):
            raise OperatorError(f"the token file {self._token_file} must hold the token alone")
        return token

    @contextmanager
    def _connect(self) -> Iterator[Any]:
        """Anew for each call, so that a renewed token or CA file counts at once."""
        import hvac
        from tink.integration import hcvault

        redirects: list[str] = []

        def check(response: requests.Response, **_: object) -> None:
            if response.is_redirect:
                _require_safe_redirect(response)
                redirects.append(response.url)
            else:
                _require_success(response)

        try:
            with https.outage_by_default(), https.session(self._ca_file) as session:
                session.max_redirects = _MAX_REDIRECTS
                session.hooks["response"].append(check)  # Runs before a redirect is followed.
                url, timeout = f"https://{self._host}", https.TIMEOUT_SECONDS
                client = hvac.Client(url, self._token(), session=session, timeout=timeout)
                yield hcvault.new_aead(self._key_path, client)
        except ServiceDownError as error:
            if redirects:
                raise ServiceDownError(f"redirects to a node that {error}") from None
            raise


def _require_success(response: requests.Response) -> None:
    status, body = response.status_code, _json_object(response)
    if status == 200 and isinstance(body.get("data"), dict):
        return
    if not (isinstance(body.get("errors"), list) or (status == 404 and "request_id" in body)):
        raise https.unexpected(f"HTTP {status} with a body that is not from a transit engine")
    text = " ".join(map(str, body.get("errors", [])))
    path = urlsplit(response.url).path.removeprefix("/v1/")
    if status in (400, 500) and path.split("/")[-2] == "decrypt":
        for words, reason in _WRONG_DATA.items():
            if words in text:
                raise WrongSealError(reason)
    raise ServiceDownError(_refusal(status, text, path))


def _require_safe_redirect(response: requests.Response) -> None:
    """A redirect sends the token again. A standby node's redirect keeps the method and the path."""
    target = urlsplit(urljoin(response.url, response.headers["Location"]))
    if response.status_code not in (307, 308) or target.path != urlsplit(response.url).path:
        raise https.unexpected(f"a redirect to another page (HTTP {response.status_code})")
    if target.scheme != "https":
        raise ServiceDownError(
            "redirects to plain HTTP, which would expose the token; "
            "set the api_addr of each node to an https:// address"
        )


def _json_object(response: requests.Response) -> dict[str, Any]:
    with suppress(requests.JSONDecodeError):
        if isinstance(body := response.json(), dict):
            return body
    return {}


def _refusal(status: int, text: str, path: str) -> str:
    check_path = (
        "remove /v1 from --seal-kms"
        if path.startswith("v1/")
        else "check the mount and the key's name in --seal-kms, and put any namespace before them"
    )
    # A valid token that lacks a permission gets "1 error occurred: * permission denied".
    if status == 403 and (text == "permission denied" or "invalid token" in text):
        return (
            "refused the token, which has expired, was revoked or is from another service; "
            "put a periodic token in --seal-kms-token-file, and let an agent renew it"
        )
    if status == 403:
        return f"does not let the token update {path}; {check_path}. Then check the token's policy"
    if status == 404:
        return f"has no transit engine at {path}; {check_path}"
    known = [cause for words, cause in _WRONG_KEY.items() if words in text]
    return known[0] if known else _BY_STATUS.get(status, f"failed with HTTP {status}; see its log")
