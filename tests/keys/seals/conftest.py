import os

import pytest

from tests.support import key_services
from tests.support.stand_ins import StandIn, make_certificate


class Stopwatch:
    def __init__(self):
        self.seconds = 0.0

    def __call__(self):
        return int(self.seconds * 1000)


@pytest.fixture
def stopwatch():
    return Stopwatch()


@pytest.fixture(scope="module", autouse=True)
def _no_settings_of_this_machine():
    """No test may use the developer's proxy, certificates or AWS account."""
    with pytest.MonkeyPatch.context() as patch:
        for name in list(os.environ):
            if name.upper().endswith(("_PROXY", "_CA_BUNDLE")) or name.startswith("AWS_"):
                patch.delenv(name)
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        yield


@pytest.fixture(scope="module")
def transit(tmp_path_factory):
    with key_services.transit(tmp_path_factory.mktemp("kms") / "bao") as service:
        yield service


@pytest.fixture(scope="module")
def aws(tmp_path_factory):
    with (
        pytest.MonkeyPatch.context() as patch,
        key_services.aws_kms(tmp_path_factory.mktemp("kms") / "moto") as service,
    ):
        for name, value in service.env.items():
            patch.setenv(name, value)
        yield service


@pytest.fixture
def stand_in(folder):
    """Starts a `StandIn`. Unless `tls` is off, the other options describe its certificate."""
    servers = []

    def start(answer=None, *, tls=True, **options):
        path = folder / f"stand-in-{len(servers)}.pem"
        certificate = make_certificate(path, **options) if tls else None
        servers.append(StandIn(answer, certificate=certificate))
        return servers[-1]

    yield start
    for server in servers:
        server.close()


@pytest.fixture
def short_timeout(monkeypatch):
    monkeypatch.setattr("passkey_signer.keys.seals.https.TIMEOUT_SECONDS", 1)
