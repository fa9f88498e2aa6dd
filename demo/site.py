"""What the demo adds to the example's backend: rotation, and a view of the sidecar."""

from dataclasses import asdict
from datetime import datetime

from demo.activity import Activity, RecordingClient
from demo.sidecar import Sidecar, SidecarError
from example.accounts import Accounts
from example.api import Api, HttpError, Json, Request
from example.passkeys import Passkeys


class Site:
    def __init__(self, sidecar: Sidecar, origin: str) -> None:
        self._sidecar = sidecar
        self.activity = Activity()
        self._signer = RecordingClient(sidecar.socket, self.activity)
        routes = Passkeys(self._signer, Accounts(), origin).routes
        self.api = Api(origin, routes | {"/rotate": self._rotate})

    def _rotate(self, _: Request) -> Json:
        try:
            self._sidecar.rotate()
        except SidecarError as error:
            self.activity.add("refused", "keys rotate", str(error))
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
        return {"keys": keys, "activity": [asdict(e) for e in self.activity.newest_first()]}


def _seconds(time: datetime | None) -> float | None:
    return time.timestamp() if time else None
