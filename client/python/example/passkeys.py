"""Copy this file: registering, adding a passkey and signing in."""

import logging
import secrets
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from urllib.parse import urlsplit

import webauthn
from webauthn.helpers import base64url_to_bytes, options_to_json_dict, structs

from example.accounts import Accounts, Passkey, User
from example.api import HttpError, Json, Request, Route, Sessions
from passkey_signer_client import ChallengeCookies, FinishedCeremony, SignerClient


class Passkeys:
    def __init__(
        self, signer: SignerClient, accounts: Accounts, origin: str, session_seconds: int = 3600
    ) -> None:
        secure = origin.startswith("https:")
        self._cookies = ChallengeCookies(signer, secure=secure)
        self._sessions = Sessions(accounts, session_seconds, secure=secure)
        self._accounts, self._origin = accounts, origin
        self._rp_id = urlsplit(origin).hostname or ""
        self._lock = threading.Lock()  # With a database, use a transaction.
        self.routes: dict[str, Route] = {
            "/register/begin": self.begin_registration,
            "/register/finish": self.finish_registration,
            "/add/begin": self.begin_adding,
            "/add/finish": self.finish_adding,
            "/login/begin": self.begin_login,
            "/login/finish": self.finish_login,
            "/logout": self._sessions.sign_out,
            "/whoami": lambda request: {"user": self._sessions.user(request).name},
        }

    def begin_registration(self, request: Request) -> Json:
        user = User(handle=secrets.token_urlsafe(32), name=_name(request))
        self._check_name_is_free(user.name)
        # With the name in the purpose, the token cannot finish under another name.
        return self._creation_options(request, user, f"register {user.name}")

    def finish_registration(self, request: Request) -> Json:
        name = _name(request)
        done = self._finish(request, f"register {name}")
        user = User(done.user_id, name)
        with self._lock:
            self._check_name_is_free(name)  # Two people can begin with the same name.
            self._add_passkey(request, done, user)
            self._accounts.users[name] = user
        return self._sessions.sign_in(request, user)

    def begin_adding(self, request: Request) -> Json:
        return self._creation_options(request, self._sessions.user(request), "add")

    def finish_adding(self, request: Request) -> Json:
        user = self._sessions.user(request)
        done = self._finish(request, "add")
        if done.user_id != user.handle:
            raise HttpError(401, "USER_MISMATCH")
        with self._lock:
            self._add_passkey(request, done, user)
        return {"user": user.name}

    def begin_login(self, request: Request) -> Json:
        """Without a name, the browser offers every passkey that it has for the site."""
        named = request.body.get("user", "") != ""
        user = self._accounts.users.get(_name(request)) if named else None
        if named and not user:
            raise HttpError(401, "UNKNOWN_USER")
        options = webauthn.generate_authentication_options(
            **self._begin(request, user.handle if user else "", "login"),
            rp_id=self._rp_id,
            allow_credentials=self._descriptors(user),
            user_verification=structs.UserVerificationRequirement.REQUIRED,
        )
        return options_to_json_dict(options)

    def finish_login(self, request: Request) -> Json:
        done = self._finish(request, "login")
        credential = request.body["credential"]
        with self._lock, _refusing():
            passkey = self._accounts.passkeys.get(base64url_to_bytes(credential["rawId"]))
            if not passkey:
                raise ValueError("the passkey is not registered")
            # WebAuthn 7.2, step 6: the token or the answer names a user, and only the owner.
            named = {done.user_id, credential["response"].get("userHandle")} - {"", None}
            if named != {passkey.owner.handle}:
                raise ValueError("the login is not for the passkey's owner")
            passkey.sign_count = webauthn.verify_authentication_response(
                **self._expected(request, done),
                credential_public_key=passkey.public_key,
                credential_current_sign_count=passkey.sign_count,
            ).new_sign_count
            self._accounts.passkeys[passkey.id] = passkey  # Saves the counter.
        return self._sessions.sign_in(request, passkey.owner)

    def _begin(self, request: Request, handle: str, purpose: str) -> Json:
        begun = self._cookies.begin(request.cookie_header, handle, purpose=purpose)
        request.set_cookies += begun.set_cookies
        return {"challenge": begun.challenge_bytes, "timeout": begun.timeout_ms}

    def _finish(self, request: Request, purpose: str) -> FinishedCeremony:
        try:
            client_data = request.body["credential"]["response"]["clientDataJSON"]
        except (LookupError, TypeError):
            raise HttpError(400, "BAD_REQUEST") from None
        return self._cookies.finish(request.cookie_header, client_data, purpose=purpose)

    def _creation_options(self, request: Request, user: User, purpose: str) -> Json:
        options = webauthn.generate_registration_options(
            **self._begin(request, user.handle, purpose),
            rp_id=self._rp_id,
            rp_name="passkey-signer example",
            user_id=base64url_to_bytes(user.handle),
            user_name=user.name,
            exclude_credentials=self._descriptors(user),
            authenticator_selection=structs.AuthenticatorSelectionCriteria(
                resident_key=structs.ResidentKeyRequirement.REQUIRED,
                user_verification=structs.UserVerificationRequirement.REQUIRED,
            ),
        )
        return options_to_json_dict(options)

    def _check_name_is_free(self, name: str) -> None:
        if name in self._accounts.users:
            raise HttpError(409, "NAME_TAKEN")

    def _add_passkey(self, request: Request, done: FinishedCeremony, owner: User) -> None:
        with _refusing():
            new = webauthn.verify_registration_response(**self._expected(request, done))
            if len(new.credential_id) > 1023:  # WebAuthn 7.1. The library lets it through.
                raise ValueError("the credential id is too long")
        passkey = Passkey(new.credential_id, owner, new.credential_public_key, new.sign_count)
        if (
            passkey.id in self._accounts.passkeys
        ):  # The sender chooses the id: it may be a victim's.
            raise HttpError(409, "PASSKEY_TAKEN")
        self._accounts.passkeys[passkey.id] = passkey

    def _expected(self, request: Request, done: FinishedCeremony) -> Json:
        return {
            "credential": request.body["credential"],
            "expected_challenge": done.challenge_bytes,
            "expected_rp_id": self._rp_id,
            "expected_origin": self._origin,
            "require_user_verification": True,  # The passkey is the only factor.
        }

    def _descriptors(self, user: User | None) -> list[structs.PublicKeyCredentialDescriptor]:
        passkeys = self._accounts.passkeys_of(user)
        return [structs.PublicKeyCredentialDescriptor(passkey.id) for passkey in passkeys]


def _name(request: Request) -> str:
    name = request.body.get("user")
    if not isinstance(name, str) or not name.isprintable() or not 0 < len(name.encode()) <= 64:
        raise HttpError(400, "BAD_REQUEST")
    return name


@contextmanager
def _refusing() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # On a malformed key, py_webauthn raises more than its own types.
        # %r keeps the sender's text on one line.
        logging.getLogger(__name__).warning("WebAuthn refused: %.300r", error)
        raise HttpError(401, "WEBAUTHN") from error
