"""Copy this file. It checks each request, registers, adds a passkey and signs in."""

import hashlib
import json
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import Any

import webauthn
from flask import Blueprint, Flask, Request, Response, current_app, jsonify, request, session
from webauthn.helpers import base64url_to_bytes, options_to_json_dict, structs
from werkzeug.exceptions import HTTPException

from example import accounts, names
from example.accounts import Passkey, User
from example.origins import Origins
from passkey_signer_client import (
    BegunCeremony,
    ChallengeCookies,
    FinishedCeremony,
    InvalidArgumentError,
    RejectedError,
    SignerClient,
    UnavailableError,
)

Json = dict[str, Any]
routes = Blueprint("passkeys", __name__)


def create_app(
    signer: SignerClient,
    *,
    origin: str,
    secret_key: str,
    session_seconds: int = 3600,
    rp_id: str = "",
    top_origins: str = "",
) -> Flask:
    origins = Origins(origin, rp_id, top_origins)
    secure = origins.secure
    if secure and "name" in Request({"HTTP_COOKIE": "\xa0name=value"}).cookies:
        raise RuntimeError(
            "upgrade Werkzeug: before 3.1.9, a subdomain can imitate __Host- cookies"
        )
    app = Flask(__name__, static_folder=None)
    app.config.update(
        ORIGINS=origins,
        # WebAuthn recommends 5 to 10 minutes. A user with a phone and a QR code can need that long.
        CHALLENGE_TTL=timedelta(minutes=10),
        MAX_CONTENT_LENGTH=64 * 1024,
        SECRET_KEY=secret_key,
        # The prefix keeps a subdomain from setting the cookie. The prefix needs HTTPS.
        SESSION_COOKIE_NAME="__Host-passkey-session" if secure else "passkey-session",
        SESSION_COOKIE_SECURE=secure,
        SESSION_COOKIE_SAMESITE="Strict",
        SESSION_REFRESH_EACH_REQUEST=False,
        PERMANENT_SESSION_LIFETIME=session_seconds,
    )
    app.extensions["challenge_cookies"] = ChallengeCookies(signer, secure=secure)
    app.register_blueprint(routes)
    return app


class RefusalError(Exception):
    def __init__(self, status: int, reason: str) -> None:
        self.status, self.reason = status, reason


@routes.before_request
def check_request() -> None:
    if request.method == "OPTIONS":  # Flask answers a CORS preflight without calling a view.
        return
    # Another site's page can post here, but can forge neither the origin nor the JSON type.
    if request.origin not in _origins().own:
        expected = " or ".join(_origins().own)
        current_app.logger.warning(
            "FOREIGN_ORIGIN: expected %s, not %.300r", expected, request.origin
        )
        raise RefusalError(403, "FOREIGN_ORIGIN")
    if request.mimetype != "application/json":
        raise RefusalError(415, "NOT_JSON")
    try:
        if not isinstance(request.json, dict):
            raise RefusalError(400, "BAD_REQUEST")
    except RecursionError:  # Flask lets this through when JSON is nested too deeply.
        raise RefusalError(400, "BAD_REQUEST") from None


@routes.after_app_request
def add_headers(response: Response) -> Response:
    response.headers["Cache-Control"] = "no-store"
    response.headers["X-Content-Type-Options"] = "nosniff"
    ancestors = " ".join(_origins().top) or "'none'"
    response.headers.setdefault("Content-Security-Policy", f"frame-ancestors {ancestors}")
    return response


@routes.app_errorhandler(Exception)
def answer_failure(error: Exception) -> tuple[Json, int]:
    match error:
        case RefusalError():
            return {"reason": error.reason}, error.status
        case RejectedError():
            return {"reason": error.reason}, 401
        case InvalidArgumentError():
            return {"reason": "BAD_REQUEST"}, 400
        case UnavailableError():  # An outage is not the user's fault, but it lets nobody in.
            current_app.logger.error("%s", error)
            return {"reason": "UNAVAILABLE"}, 503
        case HTTPException(code=404 | 405):
            return {"reason": "NOT_FOUND"}, 404
        case HTTPException(code=413):
            return {"reason": "TOO_LARGE"}, 413
        case HTTPException(code=int(status)) if status < 500:
            return {"reason": "BAD_REQUEST"}, status
    current_app.logger.error("%s failed", request.endpoint, exc_info=error)
    return {"reason": "INTERNAL"}, 500


@routes.post("/register/begin")
def begin_registration() -> Response:
    user = User(handle=secrets.token_urlsafe(32), name=_name())
    _check_name_is_free(user.name)
    return _begin_creation(user, _registering(user.name))


@routes.post("/register/finish")
def finish_registration() -> Json:
    name = _name()
    done = _cookies().finish(request.headers, _client_data(), purpose=_registering(name))
    user = User(done.user_id, name)
    with accounts.transaction:
        _check_name_is_free(name)  # Two people can begin with the same name.
        _add_passkey(done, user)
        accounts.users[user.handle] = user
    return _sign_in(user)


@routes.post("/add/begin")
def begin_adding() -> Response:
    user = _signed_in_user()
    # The page says which user it shows, because another tab may have signed in as someone else.
    if request.json.get("user") not in (None, user.name):
        raise RefusalError(409, "USER_CHANGED")
    return _begin_creation(user, "add")


@routes.post("/add/finish")
def finish_adding() -> Json:
    user = _signed_in_user()
    # Someone else may have signed in since the ceremony began, so the token must be this user's.
    done = _cookies().finish(request.headers, _client_data(), purpose="add", user_id=user.handle)
    with accounts.transaction:
        _add_passkey(done, user)
    return {"user": user.name}


@routes.post("/login/begin")
def begin_login() -> Response:
    """Without a name, the browser offers every passkey that it has for the site."""
    named = _typed_name() != ""
    user = accounts.user_named(_name()) if named else None
    if named and not user:
        raise RefusalError(401, "UNKNOWN_USER")
    begun = _begin(user.handle if user else "", "login")
    options = webauthn.generate_authentication_options(
        challenge=begun.challenge_bytes,
        timeout=begun.timeout_ms,
        rp_id=_origins().rp_id,
        allow_credentials=_descriptors(user) if user else [],
        user_verification=structs.UserVerificationRequirement.REQUIRED,
    )
    response = jsonify(options_to_json_dict(options))
    begun.set_cookies_on(response)
    return response


@routes.post("/login/finish")
def finish_login() -> Json:
    done = _cookies().finish(request.headers, _client_data(), purpose="login")
    credential = request.json["credential"]
    with accounts.transaction, _refusing():
        passkey = accounts.passkeys.get(base64url_to_bytes(credential["rawId"]))
        if not passkey or not (owner := accounts.users.get(passkey.owner_handle)):
            raise ValueError("the passkey is not registered, or its owner was deleted")
        # WebAuthn 7.2, step 6: the token or the answer names a user, and only the owner.
        named = {done.user_id, credential["response"].get("userHandle")} - {"", None}
        if named != {owner.handle}:
            raise ValueError("the login is not for the passkey's owner")
        passkey.sign_count = webauthn.verify_authentication_response(
            **_expected(done),
            credential_public_key=passkey.public_key,
            credential_current_sign_count=passkey.sign_count,
        ).new_sign_count
        accounts.passkeys[passkey.id] = passkey  # Saves the counter.
    return _sign_in(owner)


@routes.post("/logout")
def sign_out() -> Json:
    accounts.sessions.pop(session.get("id", ""), None)
    session.clear()
    return {}


@routes.post("/whoami")
def who_am_i() -> Json:
    return {"user": _signed_in_user().name}


def _sign_in(user: User) -> Json:
    sign_out()  # An attacker may have planted the old session.
    # Flask keeps its session in the cookie, and a copy of that cookie would outlive a sign-out.
    # So the cookie holds only an id, and the database says who is signed in.
    session["id"] = secrets.token_urlsafe(32)
    session.permanent = True
    end = time.time() + current_app.permanent_session_lifetime.total_seconds()
    accounts.sessions[session["id"]] = (user.handle, end)
    return {"user": user.name}


def _signed_in_user() -> User:
    handle, end = accounts.sessions.get(session.get("id", ""), ("", 0))
    user = accounts.users.get(handle)
    if user is None or time.time() > end:
        raise RefusalError(401, "SIGNED_OUT")
    return user


def _origins() -> Origins:
    origins: Origins = current_app.config["ORIGINS"]
    return origins


def _cookies() -> ChallengeCookies:
    cookies: ChallengeCookies = current_app.extensions["challenge_cookies"]
    return cookies


def _registering(name: str) -> str:
    """With this purpose, a token cannot finish under another name. A hash keeps it short enough."""
    return f"register {hashlib.sha256(name.encode()).hexdigest()}"


def _begin(handle: str, purpose: str) -> BegunCeremony:
    ttl = current_app.config["CHALLENGE_TTL"]
    return _cookies().begin(request.headers, handle, purpose=purpose, ttl=ttl)


def _begin_creation(user: User, purpose: str) -> Response:
    begun = _begin(user.handle, purpose)
    options = webauthn.generate_registration_options(
        challenge=begun.challenge_bytes,
        timeout=begun.timeout_ms,
        rp_id=_origins().rp_id,
        rp_name="passkey-signer example",
        user_id=base64url_to_bytes(user.handle),
        user_name=user.name,
        exclude_credentials=_descriptors(user),
        authenticator_selection=structs.AuthenticatorSelectionCriteria(
            resident_key=structs.ResidentKeyRequirement.REQUIRED,
            user_verification=structs.UserVerificationRequirement.REQUIRED,
        ),
    )
    response = jsonify(options_to_json_dict(options))
    begun.set_cookies_on(response)
    return response


def _add_passkey(done: FinishedCeremony, owner: User) -> None:
    with _refusing():
        new = webauthn.verify_registration_response(**_expected(done))
        if len(new.credential_id) > 1023:  # WebAuthn 7.1. The library takes a longer id.
            raise ValueError("the credential id is too long")
    passkey = Passkey(new.credential_id, owner.handle, new.credential_public_key, new.sign_count)
    if passkey.id in accounts.passkeys:  # The sender chooses the id, and may choose a victim's.
        raise RefusalError(409, "PASSKEY_TAKEN")
    accounts.passkeys[passkey.id] = passkey


def _expected(done: FinishedCeremony) -> Json:
    # The library does not check whether the ceremony ran in a frame on another site's page.
    client_data = json.loads(base64url_to_bytes(_client_data()))
    framed = client_data.get("crossOrigin") or "topOrigin" in client_data
    if framed and client_data.get("topOrigin") not in _origins().top:
        raise ValueError("the frame's top origin is not in TOP_ORIGINS")
    return {
        "credential": request.json["credential"],
        "expected_challenge": done.challenge_bytes,
        "expected_rp_id": _origins().rp_id,
        "expected_origin": _origins().own,
        "require_user_verification": True,  # The passkey is the only factor.
    }


@contextmanager
def _refusing() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # On a malformed key, py_webauthn raises more than its own types.
        # %r keeps the sender's text on one line.
        current_app.logger.warning("WebAuthn refused: %.300r", error)
        raise RefusalError(401, "WEBAUTHN") from error


def _descriptors(user: User) -> list[structs.PublicKeyCredentialDescriptor]:
    return [structs.PublicKeyCredentialDescriptor(each.id) for each in accounts.passkeys_of(user)]


def _check_name_is_free(name: str) -> None:
    if accounts.user_named(name):
        raise RefusalError(409, "NAME_TAKEN")


def _typed_name() -> str:
    text = request.json.get("user")
    if not isinstance(text, str | None):
        raise RefusalError(400, "BAD_REQUEST")
    return names.clean(text or "")


def _name() -> str:
    name = _typed_name()
    if reason := names.fault(name):
        raise RefusalError(400, reason)
    return name


def _client_data() -> Any:
    try:
        return request.json["credential"]["response"]["clientDataJSON"]
    except (LookupError, TypeError):
        raise RefusalError(400, "BAD_REQUEST") from None
