"""Generated stubs are enough for a safe login: the Ruby example has no library of ours."""

import json
import os
import re
import shutil
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from tests.support.builds import build
from tests.support.programs import ROOT, eventually, free_port, require, require_linux
from tests.support.relay import Relay
from tests.support.visitor import Visitor, refused
from tests.support.websites import Website, example_site

EXAMPLE = ROOT / "client/ruby/example"


def code_lines(path):
    lines = map(str.strip, path.read_text("utf-8").splitlines())
    return [line for line in lines if line and not line.startswith("#")]


def test_twenty_lines_hold_everything_that_concerns_the_sidecar():
    """rubocop keeps each line short, and allows no semicolons."""
    assert len(code_lines(EXAMPLE / "sidecar.rb")) <= 20
    knows = re.compile(r"GRPC|grpc|Signer::|signer/v1|PASSKEY_SIGNER|generated|cookie_headers")
    files = [path for path in EXAMPLE.glob("*.r[bu]") if any(map(knows.search, code_lines(path)))]
    assert files == [EXAMPLE / "sidecar.rb"]


@pytest.fixture
def patient_example(tmp_path):
    """A copy with a longer deadline, because a busy machine is slow to start a sidecar."""
    build("ruby")
    copy = shutil.copytree(EXAMPLE, tmp_path / "client/ruby/example")
    (tmp_path / "demo").symlink_to(ROOT / "demo")
    path = copy / "generated/ceremonies_service_config.json"
    config = json.loads(path.read_text())
    config["methodConfig"][0]["timeout"] = "25s"
    path.write_text(json.dumps(config))
    return copy


def new_login(visitor):
    """The body and the Cookie header of a login's last request."""
    options = visitor.begin("login")
    cookie = visitor.token_cookie(options)
    return {"credential": visitor.passkey.get(options)}, f"{cookie.key}={cookie.value}"


def registered(site):
    visitor = Visitor(site).register()
    visitor.passkey.count_step = 0  # So that only the sidecar can stop a replay.
    return visitor


@pytest.mark.parametrize("store", ["sqlite", "redis"])
def test_restarts_lose_no_login_and_no_token_works_twice(
    make_sidecar, redis_servers, patient_example, store
):
    redis = store == "redis" and redis_servers.single("appendonly yes", "appendfsync always")
    sidecar = make_sidecar(*["--replay-store", redis.url] if redis else []).start()
    used, stop, port = [], threading.Event(), free_port()
    command = ["ruby", "-I", "generated", "server.rb"]

    def keep_signing_in(visitor):
        while not stop.is_set():
            body, cookie = new_login(visitor)
            assert site.post("/login/finish", body, Cookie=cookie) == visitor.welcome
            used.append((body, cookie))

    def wait_for_more_logins():
        goal = len(used) + 8
        eventually(lambda: len(used) >= goal or any(loop.done() for loop in loops), within=60)

    with Website(command, port, patient_example, PORT=port, **sidecar.env) as site:
        with ThreadPoolExecutor(4) as pool:
            try:
                loops = [pool.submit(keep_signing_in, registered(site)) for _ in range(4)]
                for end in (sidecar.kill, sidecar.stop, sidecar.kill):
                    wait_for_more_logins()
                    end()
                    sidecar.start()
                if redis:
                    wait_for_more_logins()
                    redis.kill()
                    time.sleep(1.5)  # Longer than the sidecar tries by itself.
                    redis.start()
                wait_for_more_logins()
            finally:
                stop.set()
        for loop in loops:
            loop.result()
        for body, cookie in used:
            assert site.post("/login/finish", body, Cookie=cookie) == refused("REPLAYED")


def test_a_login_whose_yes_is_lost_on_the_way_gets_in_once(make_sidecar):
    """A kill only sometimes falls between the record and the reply. A relay makes it certain."""
    sidecar = make_sidecar("--metrics-address", "127.0.0.1:0").start()
    path = str(sidecar.folder / "relay.sock")

    def accepted():
        return sidecar.metric("calls_total", method="FinishCeremony", result="ok")

    with Relay(path, str(sidecar.socket)) as relay, example_site("ruby", path) as site:
        visitor = registered(site)
        (body, cookie), before = new_login(visitor), accepted()
        relay.lose_next_reply(cookie.encode(), hang_up=False)
        with ThreadPoolExecutor() as pool:
            login = pool.submit(site.post, "/login/finish", body, Cookie=cookie)
            eventually(lambda: accepted() > before)
            assert not login.done()
            relay.cut()
            assert login.result() == visitor.welcome
        assert site.post("/login/finish", body, Cookie=cookie) == refused("REPLAYED")


@pytest.fixture(scope="module")
def puma(shared_sidecar):
    """Puma loads the app and then forks. There is one worker, because accounts are in memory."""
    build("ruby")
    port = free_port()
    flags = ["-I", "generated", "--preload", "--workers", "1", "--bind", f"tcp://127.0.0.1:{port}"]
    command = [require("puma"), *flags]
    with Website(command, port, EXAMPLE, PORT=port, **shared_sidecar.env) as site:
        yield site


def test_each_worker_that_a_server_forks_can_sign_users_in(puma):
    require_linux("find a child process in /proc")
    first = Visitor(puma).register()
    assert first.sign_in() == first.welcome

    def workers():
        return (
            Path(f"/proc/{puma.process.pid}/task/{puma.process.pid}/children").read_text().split()
        )

    [worker] = workers()
    os.kill(int(worker), signal.SIGKILL)
    eventually(lambda: workers() not in ([], [worker]))
    second = Visitor(puma).register()
    assert second.sign_in() == second.welcome


def test_another_apps_cookie_that_is_not_utf8_does_no_harm(puma):
    visitor = Visitor(puma).register()
    foreign = b"legacy=caf\xe9\xff\xc3; \xfe=1"
    options = visitor.begin("login")
    assert visitor.post("/login/begin", Cookie=foreign)[0] == 200
    own = "; ".join(f"{name}={cookie.value}" for name, cookie in visitor.cookies.items())
    header = b"; ".join([foreign, own.encode(), foreign])
    assert visitor.post("/whoami", Cookie=header) == visitor.welcome
    assert visitor.finish("login", visitor.passkey.get(options), Cookie=header) == visitor.welcome
