"""Steps that the stores' tests share."""

import os
import sqlite3
from contextlib import closing

from tests.support import wire

PASSWORD = "hunter2/@:#"


def once_only(sidecar):
    login = sidecar.issue()
    return [sidecar.outcome(login), sidecar.outcome(login)] == ["OK", "REPLAYED"]


def used_login(sidecar):
    login = sidecar.issue()
    assert sidecar.outcome(login) == "OK"
    return login


def keyed_login(sidecar):
    return sidecar.issue() | {"retry_key": os.urandom(16)}


def on_the_wire(sidecar, *logins):
    """The outcomes of one batch, whose items may have `retry_key` and `is_retry`."""
    with wire.channel_to(sidecar) as channel:
        return wire.batch_verify(channel, logins)


def database(sidecar):
    return closing(sqlite3.connect(sidecar.state_dir / "replay.db", isolation_level=None))


def start_afresh(sidecar):
    """Follow the advice for a damaged database."""
    sidecar.stop()
    for path in sidecar.state_dir.glob("replay.db*"):
        path.rename(sidecar.folder / path.name)
    assert once_only(sidecar.start())
