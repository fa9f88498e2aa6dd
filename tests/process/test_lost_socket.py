"""The socket or its directory is removed or replaced under a running sidecar."""

import shutil
import socket
from contextlib import contextmanager

import pytest

from passkey_signer_client import SignerClient
from tests.support.programs import eventually
from tests.support.stalls import paused

PROMISED_SECONDS = 2


@pytest.fixture
def sidecar(make_sidecar, folder):
    path = folder / "run/signer.sock"
    made = make_sidecar("--metrics-address", "127.0.0.1:0", env={"PASSKEY_SIGNER_SOCKET": path})
    made.client.close()
    made.socket, made.client = path, SignerClient(path)
    return made.start()


@contextmanager
def replaced_by_another_socket(sidecar):
    with socket.socket(socket.AF_UNIX) as other:
        other.bind(str(sidecar.folder / "theirs"))
        other.listen()
        (sidecar.folder / "theirs").rename(sidecar.socket)
        before = sidecar.socket.lstat()
        yield
        assert sidecar.socket.lstat() == before


@pytest.mark.parametrize("lost", ["socket", "directory"])
def test_it_listens_again_and_keeps_its_connections(sidecar, lost):
    login = sidecar.issue()
    with paused(sidecar):
        sidecar.socket.unlink() if lost == "socket" else shutil.rmtree(sidecar.socket.parent)
    eventually(sidecar.socket.exists, within=PROMISED_SECONDS)
    with SignerClient(sidecar.socket) as newcomer:
        newcomer.verify_challenge(**login)
    assert sidecar.outcome(login) == "REPLAYED"
    assert sidecar.socket.stat().st_mode & 0o777 == 0o660
    assert "already serving" in sidecar.refusal()
    eventually(lambda: sidecar.http("/readyz")[0] == 200)
    assert sidecar.metric("socket_losses_total") == 1
    assert sidecar.stop() == 0
    assert f"the socket {sidecar.socket} was removed or replaced" in sidecar.log
    assert {path.name for path in sidecar.socket.parent.iterdir()} <= {"signer.sock.lock"}


@pytest.mark.slow
def test_retiring_old_listeners_leaves_the_new_socket_alone(sidecar):
    for _ in range(9):
        sidecar.socket.unlink()
        eventually(sidecar.socket.exists)
    assert sidecar.run("health").stdout == "SERVING\n"
    assert sidecar.metric("socket_losses_total") == 9


def test_a_directory_that_someone_made_again_keeps_its_mode(sidecar):
    with paused(sidecar):
        shutil.rmtree(sidecar.socket.parent)
        sidecar.socket.parent.mkdir()
        sidecar.socket.parent.chmod(0o711)
    eventually(sidecar.socket.exists)
    assert sidecar.socket.parent.stat().st_mode & 0o777 == 0o711


def test_another_programs_socket_is_left_alone_and_the_sidecar_gives_up(sidecar):
    with replaced_by_another_socket(sidecar):
        eventually(lambda: sidecar.http("/readyz")[0] == 503)
        assert sidecar.process.wait(30) == 1
    assert "cannot go on: the socket is lost: something else has taken" in sidecar.log
    sidecar.socket.rename(sidecar.folder / "moved")
    assert sidecar.start().client.is_serving()


def test_an_ordinary_exit_leaves_another_programs_socket_alone(sidecar):
    with replaced_by_another_socket(sidecar):
        assert sidecar.stop() == 0


def test_it_gives_way_to_a_sidecar_that_took_over(sidecar, make_sidecar):
    with paused(sidecar):
        shutil.rmtree(sidecar.socket.parent)
        successor = make_sidecar(env={"PASSKEY_SIGNER_SOCKET": sidecar.socket}).start()
    assert sidecar.process.wait(30) == 1
    assert "something else has taken" in sidecar.log
    assert successor.run("health").stdout == "SERVING\n"
    assert "WARNING" not in successor.log


def test_it_gives_up_if_the_directory_cannot_come_back(sidecar):
    with paused(sidecar):
        shutil.rmtree(sidecar.socket.parent)
        sidecar.socket.parent.write_text("theirs")
    assert sidecar.process.wait(30) == 1
    assert "cannot use the socket" in sidecar.log
    assert sidecar.socket.parent.read_text() == "theirs"
