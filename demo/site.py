"""What the demo adds to the example's backend: rotation, and a view of the sidecar."""

from dataclasses import asdict
from datetime import datetime
from functools import partial

from demo.activity import Activity, RecordingClient
from demo.sidecar import Sidecar, SidecarError
from example.accounts import Accounts, HttpError
from example.cookies import Cookies
from example.passkeys import Json, Passkeys, Route


class Site:
    def __init__(self, sidecar: Sidecar, origin: str) -> None:
        self.origin = origin
        self._sidecar = sidecar
        self._activity = Activity()
        self._signer = RecordingClient(sidecar.socket, self._activity)
        self.routes: dict[str, Route] = {
            path: partial(self._noting_webauthn, route)
            for path, route in Passkeys(self._signer, Accounts(), origin).routes.items()
        }
        self.routes["/rotate"] = self._rotate

    def _rotate(self, *_: object) -> Json:
        try:
            self._sidecar.rotate()
        except SidecarError as error:
            self._activity.add("refused", "keys rotate", str(error))
            raise HttpError(409, "NOT_ROTATED") from None
        return {}

    def state(self) -> Json:
        keys = [
            {
                "id": key.id,
                "state": key.state,
                "activates": _seconds(key.activate_time),
                "expires": _seconds(key.expire_time),
            }
            for key in self._signer.get_status(timeout=2).keys
        ]
        return {"keys": keys, "activity": [asdict(e) for e in self._activity.newest_first()]}

    def _noting_webauthn(self, route: Route, body: Json, cookies: Cookies) -> Json:
        """Without this, a refused passkey would leave only the sidecar's yes in the list."""
        try:
            return route(body, cookies)
        except HttpError as error:
            if error.reason == "WEBAUTHN":
                self._activity.add("refused", "WebAuthn", "the token was good, the passkey was not")
            raise


def _seconds(time: datetime | None) -> float | None:
    return time.timestamp() if time else None
