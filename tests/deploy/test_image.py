"""The real Dockerfile, built and run on Podman."""

import json
import os
import re
import shutil
import stat
import tempfile
from pathlib import Path

import pytest

from tests.deploy import examples
from tests.deploy.podman import Podman
from tests.support.programs import ROOT, eventually, require_root

IMAGE, KMS_IMAGE = "localhost/passkey-signer", "localhost/passkey-signer-kms"
RUN, STATE = "/run/passkey-signer", "/var/lib/passkey-signer"
SOCKET = f"{RUN}/signer.sock"
SIGNER, APP = examples.compose_services()
AS_IN_COMPOSE = [
    f"--memory={SIGNER['mem_limit']}",
    *(f"--volume={volume['source']}:{volume['target']}" for volume in SIGNER["volumes"]),
]


@pytest.fixture(scope="module")
def engine():
    require_root("build and run an image")
    with tempfile.TemporaryDirectory(prefix="pks-image-") as folder:
        podman = Podman(Path(folder))
        podman.build(f"--tag={IMAGE}")
        yield podman
        eventually(lambda: folder not in Path("/proc/self/mountinfo").read_text())


@pytest.fixture
def podman(engine):
    yield engine
    engine.clear()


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
    assert done.returncode in (1, 2), done.stderr
    return done.stderr


def seal_by_transit(container):
    """The error, since nothing listens on the container's own loopback."""
    output(container, "sh", "-c", f"echo token >{STATE}/token")
    flags = ["--seal-kms=hcvault://127.0.0.1:8200/transit/keys/signer"]
    flags += [f"--seal-kms-token-file={STATE}/token", f"--keys-file={STATE}/sealed.json"]
    return refusal(container, "passkey-signer", "keys", "init", *flags)


def packages_in(files):
    found = (re.search(r"/([^/]+)-([^/-]+)\.dist-info$", path) for path in files)
    return {(match[1].replace("_", "-").lower(), match[2]) for match in found if match}


def test_the_build_adds_only_the_locked_program_and_its_two_directories(podman):
    added = podman.added_files(IMAGE)
    outside = {path for path in added if not path.startswith("/opt/passkey-signer")}
    assert outside == {RUN, STATE} == set(podman.inspect(IMAGE)["Config"]["Volumes"])
    unlocked = packages_in(added) - examples.locked("image.txt")
    assert [name for name, _ in unlocked] == ["passkey-signer"]
    assert not [path for path in added if path.endswith("/pip.conf")]
    assert any("/passkey_signer/__pycache__/signer." in path for path in added)


@pytest.mark.timeout(900)  # It builds a second image.
def test_a_build_argument_adds_the_locked_kms_extra(podman):
    podman.build(f"--tag={KMS_IMAGE}", "--build-arg=EXTRA=kms")
    unlocked = packages_in(podman.added_files(KMS_IMAGE)) - examples.locked("image-kms.txt")
    assert [name for name, _ in unlocked] == ["passkey-signer"]
    with podman.start(*AS_IN_COMPOSE, KMS_IMAGE).serving() as signer:
        output(signer, "python", "-c", "from tink.integration import awskms")
        assert "is unreachable" in seal_by_transit(signer)
    with podman.start(*AS_IN_COMPOSE, IMAGE).serving() as signer:
        assert "needs the kms extra" in seal_by_transit(signer)


def test_the_build_refuses_an_unknown_extra(podman):
    assert "EXTRA must be kms" in podman.build("--build-arg=EXTRA=test", check=False).stderr


@pytest.mark.parametrize("name", ["build.txt", "image.txt"])
def test_the_build_refuses_a_download_with_another_hash(podman, folder, name):
    shutil.copy(ROOT / "Dockerfile", folder)
    lock = shutil.copytree(examples.DEPLOY / "lock", folder / "server/deploy/lock") / name
    lock.write_text(re.sub("sha256:.{8}", "sha256:00000000", lock.read_text()))
    assert "DO NOT MATCH THE HASHES" in podman.build(context=folder, check=False).stderr


def test_the_quick_tests_read_the_dockerfile_as_the_builder_does(podman):
    image = podman.inspect(IMAGE)
    variables = dict(entry.split("=", 1) for entry in image["Config"]["Env"])
    del variables["PATH"]
    assert variables == examples.image_variables()
    assert image["Config"]["User"] == examples.image_user()
    assert image["Healthcheck"]["Test"] == ["CMD", *examples.image_health_check()]


def test_it_serves_as_pid_1_on_a_read_only_root_within_its_memory_limit(podman):
    assert not podman.idle(IMAGE).is_healthy()
    with podman.start(*AS_IN_COMPOSE, IMAGE).serving() as signer:
        assert output(signer, "cat", "/proc/1/cmdline").endswith("/passkey-signer\0serve\0")
        status = output(signer, "cat", "/proc/1/status")
        assert "Uid:\t10001\t10001\t10001\t10001\n" in status
        assert "CapEff:\t0000000000000000\n" in status
        assert "Read-only file system" in refusal(signer, "touch", "/tmp/probe")
        limit = "cd /sys/fs/cgroup; cat memory.max || cat memory/memory.limit_in_bytes"
        assert int(output(signer, "sh", "-c", limit)) == int(SIGNER["mem_limit"][:-1]) << 20
        issued = issue(signer)
        assert [verify(signer, issued), verify(signer, issued)] == ["OK", "REPLAYED"]


def test_the_state_volume_keeps_keys_and_used_tokens_for_the_next_container(podman):
    with podman.start(*AS_IN_COMPOSE, IMAGE).serving() as signer:
        used, unused = issue(signer), issue(signer)
        assert verify(signer, used) == "OK"
    with podman.start(*AS_IN_COMPOSE, IMAGE).serving() as signer:
        assert [verify(signer, used), verify(signer, unused)] == ["REPLAYED", "OK"]


def test_the_compose_app_can_log_in_and_nothing_more(podman):
    [group] = APP["group_add"]
    with podman.start(*AS_IN_COMPOSE, IMAGE, *SIGNER["command"]).serving():
        # Both volumes, and writable: more than the example gives, so the modes alone must hold.
        app = [*AS_IN_COMPOSE, f"--user={APP['user']}"]
        member = podman.idle(IMAGE, *app, f"--group-add={group}")
        assert verify(member, issue(member)) == "OK"
        assert "Permission denied" in refusal(member, "rm", SOCKET)
        assert "Permission denied" in refusal(member, "cat", f"{STATE}/keys.json")
        assert "--socket-group" in refusal(podman.idle(IMAGE, *app), "passkey-signer", "issue")


def test_the_kubernetes_app_can_log_in_and_nothing_more(podman, folder, redis_servers):
    spec, signer, app = examples.pod()
    group = spec["securityContext"]["fsGroup"]

    # The volumes, with the owners and modes that the kubelet gives them under an fsGroup.
    places = {"signer-socket": folder / "run", "signer-secrets": folder / "secrets"}
    for place in places.values():
        place.mkdir()
        os.chown(place, 0, group)
        place.chmod(stat.S_ISGID | 0o777)
    [secret] = [volume["secret"] for volume in spec["volumes"] if "secret" in volume]
    examples.write_secrets(places["signer-secrets"], secret["defaultMode"])

    def flags_for(container):
        yield f"--user={container['securityContext']['runAsUser']}:{group}"
        yield from (f"--env={name}={v}" for name, v in examples.variables_of(container).items())
        for mount in container["volumeMounts"]:
            mode = "ro" if mount.get("readOnly") else "rw"
            yield f"--volume={places[mount['name']]}:{mount['mountPath']}:{mode}"

    # With no network, Redis is reached through a socket.
    redis = folder / "redis.sock"
    password = f"requirepass {examples.REDIS_PASSWORD}"
    redis_servers.single(password, f"unixsocket {redis}", "unixsocketperm 666")
    flags = [*flags_for(signer), f"--volume={redis}:/mnt/redis.sock"]
    flags += ["--env=PASSKEY_SIGNER_REPLAY_STORE=unix:///mnt/redis.sock"]
    flags += [f"--memory={signer['resources']['limits']['memory'].removesuffix('i')}"]
    with podman.start(*flags, IMAGE, *signer["args"]).serving() as sidecar:
        assert json.loads(output(sidecar, "passkey-signer", "keys", "rotate", "--json"))["changed"]
        caller = podman.idle(IMAGE, *flags_for(app))
        issued = issue(caller)
        assert [verify(caller, issued), verify(caller, issued)] == ["OK", "REPLAYED"]
        assert "Read-only file system" in refusal(caller, "rm", SOCKET)
        assert "No such file" in refusal(caller, "ls", "/etc/passkey-signer")
