"""The deployment examples, read into the settings that their runtimes would act on."""

import json
import re
import shlex
from collections import defaultdict

import yaml

from tests.support.programs import ROOT, run
from tests.support.sidecar import COMMAND

DEPLOY = ROOT / "server/deploy"
KUBERNETES = DEPLOY / "kubernetes.yaml"
COMPOSE = DEPLOY / "compose.yaml"
ALERTS = DEPLOY / "alerts.yml"
UNIT = DEPLOY / "systemd/passkey-signer.service"
FLEET = DEPLOY / "systemd/fleet.conf"
SYSUSERS = DEPLOY / "systemd/sysusers.conf"
REDIS_PASSWORD = "example-password"
# A pin, perhaps a marker, and hashes. That leaves no room for an index or a URL.
_PIN = re.compile(r"([\w.-]+)==([\w.]+)(?: ; [\w '.<>=!]+?)?(?: +--hash=sha256:[0-9a-f]{64})+")


def write_secrets(folder, mode):
    """The files that both fleet examples want in /etc/passkey-signer."""
    seal_key = run(COMMAND, "keys", "generate").stdout
    for name, text in (("seal.key", seal_key), ("redis-password", REDIS_PASSWORD)):
        (folder / name).write_text(text)
        (folder / name).chmod(mode)


def pod():
    """The pod's spec, its sidecar and its app."""
    spec = yaml.safe_load(KUBERNETES.read_text())["spec"]["template"]["spec"]
    [signer], [app] = spec["initContainers"], spec["containers"]
    return spec, signer, app


def variables_of(container):
    return {variable["name"]: variable["value"] for variable in container["env"]}


def compose_services():
    services = yaml.safe_load(COMPOSE.read_text())["services"]
    return services["passkey-signer"], services["app"]


def unit_settings(*paths):
    """Every value of each setting, in order."""
    settings = defaultdict(list)
    for path in paths:
        for line in path.read_text().splitlines():
            if line and line[0] not in "#[":
                name, _, value = line.partition("=")
                settings[name].append(value)
    return dict(settings)


def _instruction(name):
    last_stage = (ROOT / "Dockerfile").read_text().rpartition("\nFROM ")[2]
    lines = last_stage.replace("\\\n", " ").splitlines()
    [line] = [line for line in lines if line.startswith(f"{name} ")]
    return line.removeprefix(f"{name} ")


def image_variables():
    pairs = (word.split("=", 1) for word in shlex.split(_instruction("ENV")))
    return {name: value for name, value in pairs if name != "PATH"}


def image_user():
    return _instruction("USER")


def image_health_check():
    return json.loads(_instruction("HEALTHCHECK").partition(" CMD ")[2])


def locked(name):
    """The names and versions in one of the image's locks."""
    lines = (DEPLOY / "lock" / name).read_text().replace("\\\n", "").splitlines()
    assert [line for line in lines if not _PIN.fullmatch(line)] == []
    return {_PIN.fullmatch(line).groups() for line in lines}
