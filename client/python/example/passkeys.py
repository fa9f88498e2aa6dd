"""Registering, adding a passkey and signing in. Nothing is kept between begin and finish."""

import json
import secrets
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any
from urllib.parse import urlsplit

import webauthn
from webauthn.helpers import base64url_to_bytes, options_to_json_dict, structs

from example.accounts import Accounts, HttpError, Passkey, User
from example.cookies import Cookies
from passkey_signer_client import SignerClient

Json = dict[str, Any]
Route = Callable[[Json, Cookies], Json]


class Passkeys:
    def __init__(self, signer: SignerClient, accounts: Accounts, origin: str) -> None:
        self._signer, self._accounts, self._origin = signer, accounts, origin
        self._rp_id = urlsplit(origin).hostname or ""
        self.routes: dict[str, Route] = {
            "/register/begin": self.begin_registration,
            "/register/finish": self.finish_registration,
            "/add/begin": self.begin_adding,
            "/add/finish": self.finish_adding,
            "/login/begin": self.begin_login,
            "/login/finish": self.finish_login,
            "/logout": self.log_out,
            "/whoami": lambda _, cookies: {"user": accounts.signed_in(cookies.session()).name},
        }

    def begin_registration(self, body: Json, cookies: Cookies) -> Json:
        user = User(handle=secrets.token_urlsafe(32), name=_name(body))
        if user.name in self._accounts.users:
            raise HttpError(409, "NAME_TAKEN")
        # With the name in the purpose, the token cannot finish under another.
        return self._creation_options(cookies, user, f"register {user.name}")

    def finish_registration(self, body: Json, cookies: Cookies) -> Json:
        name = _name(body)
        handle, challenge = self._use_token(body, cookies, f"register {name}")
        user = User(handle, name)
        self._accounts.add_user(self._new_passkey(body, challenge, user))
        return self._sign_in(cookies, user)

    def begin_adding(self, _: Json, cookies: Cookies) -> Json:
        return self._creation_options(cookies, self._accounts.signed_in(cookies.session()), "add")

    def finish_adding(self, body: Json, cookies: Cookies) -> Json:
        user = self._accounts.signed_in(cookies.session())
        handle, challenge = self._use_token(body, cookies, "add")
        if handle != user.handle:
            raise HttpError(401, "USER_MISMATCH")
        self._accounts.add_passkey(self._new_passkey(body, challenge, user))
        return {"user": user.name}

    def begin_login(self, body: Json, cookies: Cookies) -> Json:
        """Without a name, the browser offers every passkey that it has for the site."""
        user = None
        if body.get("user", "") != "" and not (user := self._accounts.users.get(_name(body))):
            raise HttpError(401, "UNKNOWN_USER")
        challenge, timeout = self._issue(cookies, user.handle if user else "", "login")
        options = webauthn.generate_authentication_options(
            rp_id=self._rp_id,
            challenge=challenge,
            timeout=timeout,
            allow_credentials=self._descriptors(user),
            user_verification=structs.UserVerificationRequirement.REQUIRED,
        )
        return options_to_json_dict(options)

    def finish_login(self, body: Json, cookies: Cookies) -> Json:
        handle, challenge = self._use_token(body, cookies, "login")
        credential = body["credential"]
        with self._accounts.lock, _refusing():
            passkey = self._accounts.passkeys[base64url_to_bytes(credential["rawId"])]
            # WebAuthn 7.2, step 6: the token or the answer names a user, and only the owner.
            named = {handle, credential["response"].get("userHandle")} - {"", None}
            if named != {passkey.owner.handle}:
                raise ValueError("the passkey is another user's")
            passkey.sign_count = webauthn.verify_authentication_response(
                **self._expected(body, challenge),
                credential_public_key=passkey.public_key,
                credential_current_sign_count=passkey.sign_count,
            ).new_sign_count
        return self._sign_in(cookies, passkey.owner)

    def log_out(self, _: Json, cookies: Cookies) -> Json:
        self._accounts.close_session(cookies.session())
        cookies.keep_session("", 0)
        return {}

    def _sign_in(self, cookies: Cookies, user: User) -> Json:
        self._accounts.close_session(cookies.session())
        cookies.keep_session(self._accounts.open_session(user), self._accounts.session_seconds)
        return {"user": user.name}

    def _issue(self, cookies: Cookies, handle: str, purpose: str) -> tuple[bytes, int]:
        """A challenge, and the milliseconds that the browser has to answer it."""
        issued = self._signer.issue_challenge(handle, purpose=purpose)
        timeout = max(1, int((issued.expire_time.timestamp() - time.time()) * 1000))
        cookies.keep_token(issued.challenge, handle, issued.token, timeout)
        return issued.challenge_bytes, timeout  # Not the text, which would be encoded again.

    def _use_token(self, body: Json, cookies: Cookies, purpose: str) -> tuple[str, bytes]:
        """The handle and the challenge, once the sidecar has vouched for them."""
        try:
            encoded = body["credential"]["response"]["clientDataJSON"]
            challenge = json.loads(base64url_to_bytes(encoded))["challenge"]
            handle, token = cookies.token(challenge)
        except (LookupError, TypeError, ValueError, RecursionError):
            raise HttpError(400, "BAD_REQUEST") from None
        verified = self._signer.verify_challenge(
            user_id=handle, challenge=challenge, token=token, purpose=purpose
        )
        return handle, verified.challenge_bytes

    def _creation_options(self, cookies: Cookies, user: User, purpose: str) -> Json:
        challenge, timeout = self._issue(cookies, user.handle, purpose)
        options = webauthn.generate_registration_options(
            rp_id=self._rp_id,
            rp_name="passkey-signer example",
            user_id=base64url_to_bytes(user.handle),
            user_name=user.name,
            challenge=challenge,
            timeout=timeout,
            exclude_credentials=self._descriptors(user),
            authenticator_selection=structs.AuthenticatorSelectionCriteria(
                resident_key=structs.ResidentKeyRequirement.REQUIRED,
                user_verification=structs.UserVerificationRequirement.REQUIRED,
            ),
        )
        return options_to_json_dict(options)

    def _new_passkey(self, body: Json, challenge: bytes, owner: User) -> Passkey:
        with _refusing():
            new = webauthn.verify_registration_response(**self._expected(body, challenge))
            if len(new.credential_id) > 1023:  # WebAuthn 7.1. The library lets it through.
                raise ValueError("the credential id is too long")
        return Passkey(new.credential_id, owner, new.credential_public_key, new.sign_count)

    def _expected(self, body: Json, challenge: bytes) -> Json:
        return {
            "credential": body["credential"],
            "expected_challenge": challenge,
            "expected_rp_id": self._rp_id,
            "expected_origin": self._origin,
            "require_user_verification": True,  # The passkey is the only factor.
        }

    def _descriptors(self, user: User | None) -> list[structs.PublicKeyCredentialDescriptor]:
        passkeys = self._accounts.passkeys_of(user)
        return [structs.PublicKeyCredentialDescriptor(passkey.id) for passkey in passkeys]


def _name(body: Json) -> str:
    name = body.get("user")
    if not isinstance(name, str) or not name.isprintable() or not 0 < len(name.encode()) <= 64:
        raise HttpError(400, "BAD_REQUEST")
    return name


@contextmanager
def _refusing() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # On a malformed key, py_webauthn raises more than its own types.
        raise HttpError(401, "WEBAUTHN") from error
