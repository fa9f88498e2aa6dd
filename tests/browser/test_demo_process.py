"""The demo's start, its end and its guards, which need no browser."""

import json
import signal
import socket

import pytest

from tests.support.programs import ROOT, eventually, free_port, run
from tests.support.websites import DEMO, demo_site


@pytest.fixture(scope="module")
def site():
    with demo_site() as running:
        yield running


def state(site):
    return json.loads(site.request("GET", "/state")[1])


@pytest.mark.parametrize(
    "stop",
    [
        pytest.param(lambda site: site.signal_group(signal.SIGINT), id="Ctrl-C"),
        pytest.param(lambda site: site.signal_group(signal.SIGHUP), id="closed terminal"),
        pytest.param(lambda site: site.process.terminate(), id="SIGTERM"),
    ],
)
def test_stopping_leaves_no_process_and_no_file(folder, stop):
    with demo_site(TMPDIR=folder) as site:
        assert list(folder.glob("*/state/keys.json"))
        stop(site)
        assert site.process.wait(30) == 0
        assert not site.signal_group(0)
        assert list(folder.iterdir()) == []
        assert site.origin in site.output
        assert "Traceback" not in site.output


def test_a_busy_port_is_explained(folder):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        port = busy.getsockname()[1]
        done = run(*DEMO, "--port", port, env={"TMPDIR": folder}, cwd=ROOT, check=False)
    assert done.returncode == 1
    assert done.stderr.startswith(f"Error: cannot listen on port {port}: Address already in use")
    assert "--port" in done.stderr
    assert list(folder.iterdir()) == []


def test_a_folder_too_deep_for_a_socket_is_explained(folder):
    deep = folder / ("d" * 100)
    deep.mkdir()
    done = run(*DEMO, "--port", free_port(), env={"TMPDIR": deep}, cwd=ROOT, check=False)
    assert done.returncode == 1
    assert done.stderr.endswith("set TMPDIR to a shorter folder\n")


def test_the_users_own_sidecar_and_keys_are_left_alone(sidecar):
    before = sidecar.keys_file.read_bytes()
    theirs = sidecar.env | {
        "PASSKEY_SIGNER_KEYS_FILE": sidecar.keys_file,
        "PASSKEY_CHALLENGE_SECRET": "a secret that cannot be rotated",
    }
    with demo_site(**theirs) as site:
        assert site.post("/rotate") == (200, {})
        eventually(lambda: len(state(site)["keys"]) == 2)
        assert sidecar.client.get_status().keys[0].id not in json.dumps(state(site))
    assert sidecar.keys_file.read_bytes() == before


@pytest.mark.parametrize("origin", [None, "null", "http://localhost:1", "http://other.invalid"])
def test_another_origin_cannot_post(site, origin):
    before = state(site)
    refusal = (403, {"reason": "FOREIGN_ORIGIN"})
    assert site.post("/rotate", Origin=origin) == refusal
    assert site.post("/register/begin", {"user": "alice"}, Origin=origin) == refusal
    assert state(site) == before


def test_another_host_name_cannot_read_the_activity(site):
    response, content = site.request("GET", "/state", Host=f"other.invalid:{site.port}")
    assert (response.status, response.getheader("Location"), content) == (307, site.origin, b"")


@pytest.mark.parametrize("path", ["/../web.py", "/web.py", "/rotate"])
def test_only_the_pages_files_are_served(site, path):
    assert site.request("GET", path)[0].status == 404
