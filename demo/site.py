"""What the demo adds to the example's app: its own page, rotation, and a view of the sidecar."""

import secrets
from dataclasses import asdict
from datetime import datetime, timedelta

from flask import Flask, Response, request, send_from_directory

from demo.activity import Activity, RecordingClient
from demo.sidecar import Sidecar, SidecarError
from example.app import Json, RefusalError, check_request, create_app
from example.server import STATIC, add_page
from passkey_signer_client import UnavailableError

_CONTENT_POLICY = "default-src 'self'; base-uri 'none'; frame-ancestors 'none'"


def create_site(sidecar: Sidecar, origin: str, ttl_seconds: int) -> Flask:
    activity = Activity()
    signer = RecordingClient(sidecar.socket, activity)
    app = create_app(signer, origin=origin, secret_key=secrets.token_urlsafe(32))
    app.config["CHALLENGE_TTL"] = timedelta(seconds=ttl_seconds)
    add_page(app, "index.html")

    @app.before_request
    def check_host() -> Response | None:
        # Passkeys do not work on 127.0.0.1, and any other name may be DNS rebinding.
        # A POST needs no such check, because each route checks the Origin header.
        if request.method != "POST" and f"http://{request.headers.get('Host')}" != origin:
            return Response(status=307, headers={"Location": origin})
        return None

    @app.after_request
    def add_content_policy(response: Response) -> Response:
        response.headers["Content-Security-Policy"] = _CONTENT_POLICY
        return response

    @app.after_request
    def note_refused_passkey(response: Response) -> Response:
        # Without this entry, the list would show only that the sidecar accepted the token.
        if response.status_code == 401 and response.json == {"reason": "WEBAUTHN"}:
            activity.add("refused", "WebAuthn", "the token was good, the passkey was not")
        return response

    @app.get("/<name>.<any(css, js, svg):kind>")
    def asset(name: str, kind: str) -> Response:
        return send_from_directory(STATIC, f"{name}.{kind}")

    @app.post("/rotate")
    def rotate() -> Json:
        check_request()
        try:
            sidecar.rotate()
        except SidecarError as error:
            activity.add("refused", "keys rotate", str(error))
            raise RefusalError(409, "NOT_ROTATED") from None
        return {}

    @app.get("/state")
    def state() -> Json:
        try:
            status = signer.get_status(timeout=2)
        except UnavailableError:  # The example would log every poll of the page.
            raise RefusalError(503, "UNAVAILABLE") from None
        keys = [
            {
                "id": key.id,
                "state": key.state,
                "activates": _seconds(key.activate_time),
                "expires": _seconds(key.expire_time),
            }
            for key in status.keys
        ]
        return {"keys": keys, "activity": [asdict(entry) for entry in activity.newest_first()]}

    return app


def _seconds(time: datetime | None) -> float | None:
    return time.timestamp() if time else None
