"""The real Dockerfile, built and run. Slow, so `make test-image` names this file."""

import json
import os
import shutil
import signal
import socket
import stat
import struct
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from tests.deploy import examples
from tests.deploy.stand_in import Image
from tests.support.programs import eventually, require_root, run
from tests.support.sidecar import COMMAND

RUN, STATE = "/run/passkey-signer", "/var/lib/passkey-signer"
SOCKET = f"{RUN}/signer.sock"


@pytest.fixture(scope="module")
def image():
    require_root("build and run an image")
    folder = Path(tempfile.mkdtemp(prefix="pks-image-"))
    try:
        yield Image(folder)
        assert str(folder) not in Path("/proc/self/mountinfo").read_text()
        eventually(lambda: not _processes_naming(folder))
    finally:
        shutil.rmtree(folder)


@pytest.fixture
def volumes(image, folder):
    return {
        inside: (image.new_volume(folder / name, like=inside), "rw")
        for name, inside in (("run", RUN), ("state", STATE))
    }


def _processes_naming(folder):
    found = []
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            if bytes(folder) in (process / "cmdline").read_bytes():
                found.append(process.name)
    return found


@contextmanager
def serving(image, container, folder, arguments=None):
    """Run the entry point and yield its pid. Then SIGTERM must end it with status 0."""
    log = folder / "log"
    command = [*image.config["Entrypoint"], *(arguments or image.config["Cmd"])]
    with container.running(*command, log=log) as process:
        eventually(lambda: "serving" in log.read_text() or process.poll() is not None, within=60)
        assert process.poll() is None, log.read_text()
        with socket.socket(socket.AF_UNIX) as peer:
            peer.connect(str(folder / "run/signer.sock"))
            pid, _, _ = struct.unpack(
                "3i", peer.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12)
            )
        yield pid
        os.kill(pid, signal.SIGTERM)
        assert process.wait(timeout=30) == 0, log.read_text()


def output(container, *command):
    done = container.run(*command)
    assert done.returncode == 0, done.stderr
    return done.stdout


def issue(container):
    return output(container, "passkey-signer", "issue", "--user-id=alice", "--json")


def verify(container, issued):
    command = ["passkey-signer", "verify", "--user-id=alice", "--json"]
    done = container.run(*command, stdin=issued)
    assert done.stdout, done.stderr
    answer = json.loads(done.stdout)
    return answer["result"] if done.returncode == 0 else answer["error"]["reason"]


def refusal(container, *command):
    done = container.run(*command)
    assert done.returncode == 1, done.stderr
    return done.stderr


def test_the_build_adds_only_the_program_and_its_two_directories(image):
    outside = {path for path in image.added_files if not path.startswith("/opt/passkey-signer")}
    assert outside == {RUN, STATE} == set(image.config["Volumes"])
    assert not [path for path in image.added_files if path.endswith(("/bin/pip", "/pip.conf"))]
    assert any("/passkey_signer/__pycache__/signer." in path for path in image.added_files)


def test_the_quick_tests_read_the_dockerfile_as_the_builder_does(image):
    variables = dict(entry.split("=", 1) for entry in image.config["Env"])
    del variables["PATH"]
    assert variables == examples.image_variables()
    assert image.config["User"] == examples.image_user()
    assert image.config["Healthcheck"]["Test"] == ["CMD", *examples.image_health_check()]


def test_it_serves_as_its_own_user_on_a_read_only_root(image, volumes, folder):
    container = image.container(volumes)
    _, *health_check = image.config["Healthcheck"]["Test"]
    assert "no sidecar answers" in refusal(container, *health_check)
    with serving(image, container, folder) as pid:
        status = Path(f"/proc/{pid}/status").read_text()
        assert "Uid:\t10001\t10001\t10001\t10001\n" in status
        assert "CapEff:\t0000000000000000\n" in status
        assert os.statvfs(f"/proc/{pid}/root/").f_flag & os.ST_RDONLY
        assert "Read-only file system" in refusal(container, "touch", "/tmp/probe")
        assert output(container, *health_check) == "SERVING\n"
        issued = issue(container)
        assert verify(container, issued) == "OK"
        assert verify(container, issued) == "REPLAYED"


def test_the_state_volume_keeps_keys_and_used_tokens_through_a_restart(image, volumes, folder):
    container = image.container(volumes)
    with serving(image, container, folder):
        used, unused = issue(container), issue(container)
        assert verify(container, used) == "OK"
    assert (folder / "state/keys.json").stat().st_uid == 10001
    with serving(image, container, folder):
        assert verify(container, used) == "REPLAYED"
        assert verify(container, unused) == "OK"


def test_the_compose_app_can_log_in_and_nothing_more(image, volumes, folder):
    signer, app = examples.compose_services()
    uid, [group] = app["user"].partition(":")[0], app["group_add"]
    # Both volumes, and writable: more than the example gives, so the modes alone must hold.
    member = image.container(volumes, user=f"{uid}:{group}", variables=app["environment"])
    outsider = image.container(volumes, user=app["user"], variables=app["environment"])
    with serving(image, image.container(volumes), folder, signer["command"]):
        assert verify(member, issue(member)) == "OK"
        assert "Permission denied" in refusal(member, "rm", SOCKET)
        assert "Permission denied" in refusal(member, "cat", f"{STATE}/keys.json")
        assert "may not use the socket" in refusal(outsider, "passkey-signer", "issue")


def test_the_kubernetes_app_can_log_in_and_nothing_more(image, folder, redis_servers):
    spec, signer, app = examples.pod()
    group = spec["securityContext"]["fsGroup"]
    redis = redis_servers.single("requirepass example-password")

    # The volumes, with the owners and modes that the kubelet gives them under an fsGroup.
    places = {"signer-socket": folder / "run", "signer-secrets": folder / "secrets"}
    for place in places.values():
        place.mkdir()
        os.chown(place, 0, group)
        place.chmod(stat.S_ISGID | 0o777)
    run(COMMAND, "keys", "init", "--keys-file", folder / "secrets/keys.json")
    (folder / "secrets/redis-password").write_text("example-password")
    [secret] = [volume["secret"] for volume in spec["volumes"] if "secret" in volume]
    for file in (folder / "secrets").iterdir():
        file.chmod(secret["defaultMode"])

    def container_for(wanted):
        mounts = {
            mount["mountPath"]: (places[mount["name"]], "ro" if mount.get("readOnly") else "rw")
            for mount in wanted["volumeMounts"]
        }
        user = f"{wanted['securityContext']['runAsUser']}:{group}"
        return image.container(mounts, user=user, variables=examples.variables_of(wanted))

    # Of a flag given twice, the last counts.
    arguments = [*signer["args"], f"--replay-store={redis.url}", "--metrics-address=127.0.0.1:0"]
    with serving(image, container_for(signer), folder, arguments):
        caller = container_for(app)
        issued = issue(caller)
        assert verify(caller, issued) == "OK"
        assert verify(caller, issued) == "REPLAYED"
        assert "Read-only file system" in refusal(caller, "rm", SOCKET)
        assert "No such file" in refusal(caller, "cat", "/etc/passkey-signer/keys.json")
