"""The report for which a unit of Type=notify waits."""

import socket

import pytest

from tests.support.programs import eventually, require_linux
from tests.support.sidecar import shared_key_flags


@pytest.fixture
def systemd():
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as receiver:
        receiver.settimeout(60)
        yield receiver


@pytest.mark.parametrize("abstract", [False, True], ids=["a path", "an abstract name"])
def test_it_reports_when_its_socket_answers(make_sidecar, folder, systemd, abstract):
    if abstract:
        require_linux("name a socket without a file")
    systemd.bind("\0" * abstract + f"{folder}/notify")
    sidecar = make_sidecar(env={"NOTIFY_SOCKET": "@" * abstract + f"{folder}/notify"}).launch()
    assert systemd.recv(100) == b"READY=1"
    assert sidecar.socket.is_socket()
    assert sidecar.outcome(sidecar.issue()) == "OK"


def test_it_reports_while_redis_is_down_and_then_recovers(
    make_sidecar, folder, systemd, redis_servers
):
    systemd.bind(f"{folder}/notify")
    server = redis_servers.single()
    flags = shared_key_flags(server, folder / "seal")
    server.kill()
    sidecar = make_sidecar(*flags, env={"NOTIFY_SOCKET": folder / "notify"}).launch()
    assert systemd.recv(100) == b"READY=1"
    assert not sidecar.client.is_serving()
    server.start()
    eventually(sidecar.client.is_serving, within=60)
    assert sidecar.outcome(sidecar.issue()) == "OK"


def test_a_report_that_fails_is_logged_and_stops_no_login(make_sidecar, folder):
    sidecar = make_sidecar(env={"NOTIFY_SOCKET": folder / "missing"}).start()
    eventually(lambda: f"NOTIFY_SOCKET {folder}/missing: No such file" in sidecar.log)
    assert sidecar.outcome(sidecar.issue()) == "OK"
