import os
import re
from pathlib import Path

import pytest

from passkey_signer_client import SignerClient
from tests.deploy import examples


@pytest.fixture
def fleet_redis(redis_servers):
    return redis_servers.single(f"requirepass {examples.REDIS_PASSWORD}")


@pytest.fixture
def from_example(folder, make_sidecar, request):
    """Makes sidecars, not started yet, from an example's own arguments and variables.

    Only what belongs to the machine changes: paths move under the sidecar's folder, the socket's
    group becomes this user's, metrics move to loopback, and Redis is a real one of the test's.
    All sidecars of a test find the same files in /etc/passkey-signer.
    """
    secrets = folder / "secrets"
    secrets.mkdir()
    examples.write_secrets(secrets, 0o640)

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
                return request.getfixturevalue("fleet_redis").url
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
