from pathlib import Path

import yaml

from tests.deploy import examples
from tests.support.programs import ROOT, require, run

SIGNER, APP = examples.compose_services()


def config(path, app_image="your-app"):
    """`config` only reads the file; it needs no engine."""
    command = [require("docker-compose"), "--file", path, "config"]
    return run(*command, env={"APP_IMAGE": app_image}, check=False)


def test_compose_accepts_the_file_and_builds_from_the_checkout():
    done = config(examples.COMPOSE)
    assert done.returncode == 0, done.stderr
    services = yaml.safe_load(done.stdout)["services"]
    assert Path(services["passkey-signer"]["build"]["context"]) == ROOT


def test_compose_notices_a_misspelt_field(folder):
    misspelt = folder / "compose.yaml"
    misspelt.write_text(examples.COMPOSE.read_text().replace("group_add", "groups_add"))
    done = config(misspelt)
    assert done.returncode != 0
    assert "groups_add" in done.stderr


def test_compose_asks_for_the_apps_image():
    done = config(examples.COMPOSE, app_image="")
    assert done.returncode != 0
    assert "set APP_IMAGE" in done.stderr


def test_the_app_gets_the_socket_and_not_the_keys():
    image = examples.image_variables()
    sources = {volume["target"]: volume["source"] for volume in SIGNER["volumes"]}
    socket = Path(image["PASSKEY_SIGNER_SOCKET"])
    [mount] = APP["volumes"]
    assert mount["source"] == sources[str(socket.parent)]
    assert mount["source"] != sources[image["PASSKEY_SIGNER_STATE_DIR"]]
    assert mount["read_only"]
    assert APP["environment"]["PASSKEY_SIGNER_SOCKET"] == f"{mount['target']}/{socket.name}"
    uid, gid = examples.image_user().split(":")
    assert APP["group_add"] == [gid]
    assert APP["user"].partition(":")[0] not in (uid, "0")


def test_the_sidecar_starts_and_passes_the_images_health_check(from_example):
    sidecar = from_example(SIGNER["command"], examples.image_variables()).start()
    assert run(*examples.image_health_check(), env=sidecar.env).stdout == "SERVING\n"
    login = sidecar.issue()
    assert [sidecar.outcome(login), sidecar.outcome(login)] == ["OK", "REPLAYED"]
    assert sidecar.warnings == ""
    assert sidecar.stop() == 0
