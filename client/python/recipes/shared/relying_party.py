"""WebAuthn's options and checks, with no framework and no storage."""

import json
import logging
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from hashlib import sha256
from typing import Any
from urllib.parse import urlsplit

import webauthn
from webauthn.helpers import base64url_to_bytes, bytes_to_base64url, options_to_json_dict, structs

from passkey_signer_client import (
    BegunCeremony,
    FinishedCeremony,
    InvalidArgumentError,
    RejectedError,
    SignerError,
)

TTL_SECONDS = 600  # A user with a screen reader, or with a phone and a QR code, can need this long.
MAX_BODY_BYTES = 128 * 1024
_MAX_ID_BYTES = 1023  # WebAuthn's limit. py_webauthn does not check it.
_REQUIRED = structs.UserVerificationRequirement.REQUIRED  # The passkey is the only factor.
_DEFAULT_PORTS = {"http": 80, "https": 443}

Json = dict[str, Any]


class RefusalError(Exception):
    def __init__(self, reason: str, status: int = 401) -> None:
        super().__init__(reason)
        self.reason, self.status = reason, status


@dataclass(frozen=True, kw_only=True)
class Passkey:
    credential_id: str
    handle: str
    """WebAuthn's `user.id` for the owner. Both ids are in base64url."""
    public_key: bytes
    counter: int


class RelyingParty:
    """`origins` serve the site's pages. `top_origins` may show those pages in a frame."""

    def __init__(
        self, *, rp_id: str, origins: Sequence[str], top_origins: Sequence[str] = ()
    ) -> None:
        self._rp_id = rp_id.lower()
        self._origins = _clean_origins(origins)
        self._top_origins = _clean_origins(top_origins)
        if not self._origins:
            raise ValueError("passkeys need at least one origin, such as 'https://example.com'")
        for origin in self._origins:
            if not f".{urlsplit(origin).hostname}".endswith(f".{self._rp_id}"):
                raise ValueError(f"the RP ID {rp_id!r} must be the domain of {origin}, or a parent")
        self.is_secure = any(origin.startswith("https:") for origin in self._origins)

    def check_sender(self, *, origin: str | None, content_type: str | None) -> None:
        """Takes the place of a CSRF token, which would go stale in an open tab."""
        if origin not in self._origins:
            raise RefusalError("FOREIGN_ORIGIN", 403) from ValueError(f"{origin} is not listed")
        if (content_type or "").partition(";")[0].strip().lower() != "application/json":
            raise RefusalError("NOT_JSON", 415)

    def login_options(self, begun: BegunCeremony) -> Json:
        options = webauthn.generate_authentication_options(
            challenge=begun.challenge_bytes,
            timeout=begun.timeout_ms,
            rp_id=self._rp_id,
            user_verification=_REQUIRED,
        )
        return options_to_json_dict(options)

    def verify_login(self, credential: Json, done: FinishedCeremony, passkey: Passkey) -> int:
        """Returns the passkey's new counter."""
        with _refusing():
            named = {done.user_id, credential["response"].get("userHandle")} - {"", None}
            if named != {passkey.handle}:
                raise ValueError("the login does not name the passkey's owner")
            self._check_frame(credential)
            return webauthn.verify_authentication_response(
                credential=credential,
                expected_challenge=done.challenge_bytes,
                expected_origin=self._origins,
                expected_rp_id=self._rp_id,
                require_user_verification=True,
                credential_public_key=passkey.public_key,
                credential_current_sign_count=passkey.counter,
            ).new_sign_count

    def creation_options(
        self, begun: BegunCeremony, *, handle: str, name: str, known_ids: Iterable[str]
    ) -> Json:
        options = webauthn.generate_registration_options(
            challenge=begun.challenge_bytes,
            timeout=begun.timeout_ms,
            rp_id=self._rp_id,
            rp_name=self._rp_id,
            user_id=base64url_to_bytes(handle),
            user_name=name,
            exclude_credentials=[
                structs.PublicKeyCredentialDescriptor(base64url_to_bytes(known))
                for known in known_ids
            ],
            authenticator_selection=structs.AuthenticatorSelectionCriteria(
                resident_key=structs.ResidentKeyRequirement.REQUIRED, user_verification=_REQUIRED
            ),
        )
        return options_to_json_dict(options)

    def verify_creation(self, credential: Json, done: FinishedCeremony) -> Passkey:
        with _refusing():
            self._check_frame(credential)
            new = webauthn.verify_registration_response(
                credential=credential,
                expected_challenge=done.challenge_bytes,
                expected_origin=self._origins,
                expected_rp_id=self._rp_id,
                require_user_verification=True,
            )
            if len(new.credential_id) > _MAX_ID_BYTES:
                raise ValueError("the credential id is too long")
        return Passkey(
            credential_id=bytes_to_base64url(new.credential_id),
            handle=done.user_id,
            public_key=new.credential_public_key,
            counter=new.sign_count,
        )

    def _check_frame(self, credential: Json) -> None:
        """py_webauthn accepts an answer from a frame in any other site's page."""
        client_data = json.loads(base64url_to_bytes(credential["response"]["clientDataJSON"]))
        is_framed = client_data.get("crossOrigin") or "topOrigin" in client_data
        top_origin = client_data.get("topOrigin")
        if is_framed and top_origin not in self._top_origins:
            raise ValueError(f"the page is in a frame, and {top_origin} is not a listed top origin")


def read_credential(body: bytes) -> tuple[Json, str]:
    """Returns the credential, which is not verified yet, and its clientDataJSON."""
    if len(body) > MAX_BODY_BYTES:
        raise RefusalError("TOO_LARGE", 413)
    with suppress(ValueError, LookupError, TypeError, AttributeError, RecursionError):
        credential = json.loads(body)["credential"]
        if credential["id"].isascii():
            return credential, credential["response"]["clientDataJSON"]
    raise RefusalError("BAD_REQUEST", 400)


def row_id(credential_id: str) -> str:
    """A passkey's primary key. MySQL cannot index a whole credential id, and ignores its case."""
    return sha256(credential_id.encode()).hexdigest()


def unknown_passkey() -> RefusalError:
    """Has the reason of a wrong signature, so that the sender cannot tell which ids exist."""
    refusal = RefusalError("WEBAUTHN")
    refusal.__cause__ = LookupError("the passkey is unknown")
    return refusal


def report(error: RefusalError | SignerError) -> tuple[Json, int]:
    """Logs the error, and returns the response's body and status."""
    logging.getLogger(__name__).warning("%r, caused by %.300r", error, error.__cause__)
    if isinstance(error, RefusalError):
        return {"reason": error.reason}, error.status
    status = {RejectedError: 401, InvalidArgumentError: 400}.get(type(error), 503)
    return {"reason": error.reason or "UNAVAILABLE"}, status


def _clean_origins(origins: Sequence[str]) -> list[str]:
    if isinstance(origins, str):
        raise ValueError(f"origins must be a list, such as [{origins!r}]")
    return [_clean_origin(origin) for origin in origins]


def _clean_origin(text: str) -> str:
    """The origin as a browser spells it."""
    url = urlsplit(text.strip())
    host = url.hostname or ""
    is_local = url.scheme == "http" and f".{host}".endswith(".localhost")
    is_bare = host and "*" not in host and host.isascii() and url.path in ("", "/")
    if not is_bare or not (url.scheme == "https" or is_local):
        raise ValueError(
            f"{text!r} must be an origin like 'https://example.com' or 'http://localhost:8000', "
            "in ASCII, with no path or wildcard"
        )
    port = "" if url.port in (None, _DEFAULT_PORTS[url.scheme]) else f":{url.port}"
    return f"{url.scheme}://{host}{port}"


@contextmanager
def _refusing() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # On a malformed key, py_webauthn raises more than its own types.
        raise RefusalError("WEBAUTHN") from error
