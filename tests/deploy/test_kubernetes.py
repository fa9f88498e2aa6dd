from pathlib import Path

import pytest

from tests.deploy import examples
from tests.support.programs import eventually, require, run

SPEC, SIGNER, APP = examples.pod()
FLAGS = dict(flag.split("=", 1) for flag in SIGNER["args"] if "=" in flag)
VARIABLES = examples.image_variables() | examples.variables_of(SIGNER)
PROBES = {kind: SIGNER[f"{kind}Probe"]["httpGet"] for kind in ("startup", "readiness", "liveness")}


def validate(path, version):
    command = [require("kubernetes-validate"), "--strict", "--kubernetes-version", version, path]
    return run(*command, check=False)


def failing_probes(sidecar):
    return [kind for kind, probe in PROBES.items() if sidecar.http(probe["path"])[0] != 200]


def mounts_of(container):
    return {mount["name"]: mount for mount in container["volumeMounts"]}


@pytest.mark.parametrize("version", ["1.29", "1.37"])
def test_the_manifest_fits_the_schema(version):
    done = validate(examples.KUBERNETES, version)
    # The status alone would not do: it is 0 for a kind that has no schema.
    assert f"passed for resource deployment/app against version {version}" in done.stdout
    assert done.returncode == 0


def test_the_validator_notices_a_misspelt_field(folder):
    misspelt = folder / "misspelt.yaml"
    misspelt.write_text(examples.KUBERNETES.read_text().replace("readOnlyRoot", "readonlyRoot"))
    done = validate(misspelt, "1.29")
    assert done.returncode == 1
    assert "readonlyRootFilesystem" in done.stdout


def test_the_secret_reaches_the_sidecar_alone_and_whole():
    [name] = [volume["name"] for volume in SPEC["volumes"] if "secret" in volume]
    mount = mounts_of(SIGNER)[name]
    assert not {"subPath", "subPathExpr"} & mount.keys()
    assert str(Path(VARIABLES["PASSKEY_SIGNER_SEAL_KEY_FILE"]).parent) == mount["mountPath"]
    assert name not in mounts_of(APP)
    assert SPEC["automountServiceAccountToken"] is False


def test_the_app_is_another_user_in_the_sockets_group():
    assert SIGNER["restartPolicy"] == "Always"
    assert APP["securityContext"]["runAsUser"] != SIGNER["securityContext"]["runAsUser"]
    assert int(FLAGS["--socket-group"]) == SPEC["securityContext"]["fsGroup"]
    [name] = [volume["name"] for volume in SPEC["volumes"] if "emptyDir" in volume]
    for container in (SIGNER, APP):
        directory = mounts_of(container)[name]["mountPath"]
        socket = examples.variables_of(container)["PASSKEY_SIGNER_SOCKET"]
        assert socket == f"{directory}/signer.sock"
    assert mounts_of(APP)[name]["readOnly"]


def test_the_kubelet_can_reach_the_probes():
    ports = {port["name"]: port["containerPort"] for port in SIGNER["ports"]}
    # No host before the colon: the kubelet comes to the pod's address, not to loopback.
    assert {f":{ports[probe['port']]}" for probe in PROBES.values()} == {FLAGS["--metrics-address"]}


def test_two_replicas_answer_their_probes_and_share_keys_and_single_use(from_example):
    one, other = [from_example(SIGNER["args"], VARIABLES).start() for _ in range(2)]
    eventually(lambda: failing_probes(one) == failing_probes(other) == [], within=60)
    assert one.client.get_status().key_source == "shared"
    login = one.issue()
    assert other.outcome(login) == "OK"
    assert one.outcome(login) == "REPLAYED"
    assert one.warnings == ""
    assert one.stop() == 0
    # The pod gives the state directory no volume, so the sidecar must not need it.
    assert not Path(one.env["PASSKEY_SIGNER_STATE_DIR"]).exists()


def test_without_redis_a_new_pod_waits_and_a_running_one_stays(from_example, fleet_redis):
    sidecar = from_example(SIGNER["args"], VARIABLES)
    fleet_redis.kill()
    sidecar.start()
    eventually(lambda: "Redis" in sidecar.warnings)
    assert failing_probes(sidecar) == ["readiness"]

    fleet_redis.start()
    eventually(lambda: not failing_probes(sidecar) and not sidecar.warnings, within=60)
    fleet_redis.kill()
    eventually(lambda: "Redis" in sidecar.warnings)
    assert failing_probes(sidecar) == []
