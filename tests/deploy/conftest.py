import os
import re
from pathlib import Path

import pytest

from passkey_signer_client import SignerClient
from tests.support.programs import run
from tests.support.sidecar import COMMAND

_REDIS_PASSWORD = "example-password"


@pytest.fixture
def from_example(folder, make_sidecar, request):
    """Makes sidecars, not started yet, from an example's own arguments and variables.

    Only what belongs to the machine changes: paths move under the sidecar's folder, the socket's
    group becomes this user's, metrics move to loopback, and Redis is a real one of the test's.
    All sidecars of a test find the same files in /etc/passkey-signer.
    """
    secrets = folder / "secrets"
    secrets.mkdir()
    run(COMMAND, "keys", "init", "--keys-file", secrets / "keys.json")
    (secrets / "redis-password").write_text(_REDIS_PASSWORD)
    started = []

    def redis_url():
        if not started:
            servers = request.getfixturevalue("redis_servers")
            started.append(servers.single(f"requirepass {_REDIS_PASSWORD}"))
        return started[0].url

    def make(arguments, variables):
        sidecar = make_sidecar()
        (sidecar.folder / "etc").mkdir()
        (sidecar.folder / "etc/passkey-signer").symlink_to(secrets)

        def moved(name, value):
            setting = name.lower().replace("_", "-")
            if setting.endswith("socket-group"):
                return str(os.getgid())
            if setting.endswith("metrics-address"):
                return "127.0.0.1:0"
            if setting.endswith("replay-store"):
                assert re.fullmatch(r"redis://[\w.]+:\d+", value)
                return redis_url()
            return f"{sidecar.folder}{value}" if value.startswith("/") else value

        command, *flags = arguments
        assert command == "serve"
        for name, equals, value in (flag.partition("=") for flag in flags):
            sidecar.flags.append(f"{name}={moved(name, value)}" if equals else name)
        sidecar.env |= {name: moved(name, value) for name, value in variables.items()}
        sidecar.socket = Path(sidecar.env["PASSKEY_SIGNER_SOCKET"])
        sidecar.client.close()
        sidecar.client = SignerClient(sidecar.socket)
        return sidecar

    return make
