import re
import shutil
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from tests.deploy import examples
from tests.support.programs import eventually, require, require_root, run
from tests.support.sidecar import COMMAND

UNIT = examples.unit_settings(examples.UNIT)
PROGRAM, *ARGUMENTS = UNIT["ExecStart"][0].split()


def variables_of(*paths):
    return dict(entry.split("=", 1) for entry in examples.unit_settings(*paths)["Environment"])


def install(folder, *drop_ins):
    """A copy of the unit whose programs exist here, as `verify` demands."""
    unit = folder / examples.UNIT.name
    text = examples.UNIT.read_text().replace(PROGRAM, COMMAND)
    unit.write_text(text.replace("/bin/kill", require("kill")))
    (folder / f"{unit.name}.d").mkdir()
    for drop_in in drop_ins:
        shutil.copy(drop_in, folder / f"{unit.name}.d")
    return unit


def complaints(unit):
    """An unknown setting is only a warning, so the status is not enough."""
    done = run(require("systemd-analyze"), "verify", "--man=no", unit, check=False)
    about_it = [line for line in done.stderr.splitlines() if unit.name in line]
    assert done.returncode == 0 or about_it, done.stderr
    return about_it


@pytest.mark.parametrize("drop_ins", [[], [examples.FLEET]], ids=["one host", "fleet"])
def test_systemd_accepts_the_unit(folder, drop_ins):
    assert complaints(install(folder, *drop_ins)) == []


def test_systemd_notices_a_misspelt_setting_in_a_drop_in(folder):
    misspelt = folder / "misspelt.conf"
    misspelt.write_text(examples.FLEET.read_text().replace("IPAddressAllow", "IPAdressAllow"))
    [complaint] = complaints(install(folder, misspelt))
    assert "IPAdressAllow" in complaint


def test_the_unit_restarts_after_any_exit():
    """A SIGHUP that arrives before Python has started counts as a clean exit."""
    assert UNIT["Restart"] == ["always"]


def test_the_unit_waits_for_the_sidecars_report():
    assert UNIT["Type"] == ["notify"]


def test_the_exposure_stays_low():
    report = run(require("systemd-analyze"), "security", "--offline=true", examples.UNIT).stdout
    [exposure] = re.findall(r"Overall exposure level for \S+ ([\d.]+)", report)
    assert float(exposure) <= 1.5


def test_sysusers_makes_the_units_user_and_groups(folder):
    require_root("own the account files in a scratch root")
    (folder / "etc").mkdir()
    run(require("systemd-sysusers"), f"--root={folder}", examples.SYSUSERS)
    users, groups = (
        re.findall(r"^[^:\n]+", (folder / "etc" / name).read_text(), re.MULTILINE)
        for name in ("passwd", "group")
    )
    assert users == UNIT["User"]
    assert sorted(groups) == sorted(UNIT["Group"] + UNIT["SupplementaryGroups"])


def test_the_sockets_group_is_not_the_one_that_owns_files():
    socket_group = variables_of(examples.UNIT)["PASSKEY_SIGNER_SOCKET_GROUP"]
    assert socket_group in UNIT["SupplementaryGroups"]
    assert socket_group not in UNIT["Group"]


def test_a_client_can_call_but_neither_replace_the_socket_nor_read_keys(from_example, folder):
    require_root("act as other users")
    sidecar = from_example(ARGUMENTS, variables_of(examples.UNIT))
    clients = sidecar.env["PASSKEY_SIGNER_SOCKET_GROUP"] = 61001
    for kind, parent in (("Runtime", "run"), ("State", "var/lib")):
        directory = sidecar.folder / parent / UNIT[f"{kind}Directory"][0]
        directory.mkdir(parents=True)
        for above in directory.relative_to(folder).parents:
            (folder / above).chmod(0o755)
        directory.chmod(int(UNIT[f"{kind}DirectoryMode"][0], 8))
    sidecar.start(umask=int(UNIT["UMask"][0], 8))
    keys = Path(sidecar.env["PASSKEY_SIGNER_STATE_DIR"]) / "keys.json"
    assert keys.exists()

    def attempt(*command, groups):
        return run(*command, user=61000, group=61000, extra_groups=groups, check=False, cwd="/")

    # Connecting takes write permission on the socket.
    assert attempt("test", "-w", sidecar.socket, groups=[clients]).returncode == 0
    assert attempt("test", "-w", sidecar.socket, groups=[]).returncode == 1
    for command in (
        ["rm", sidecar.socket],
        ["mv", sidecar.socket.parent, folder / "moved"],
        ["cat", f"{sidecar.socket}.lock"],
        ["cat", keys],
    ):
        assert "Permission denied" in attempt("env", "LC_ALL=C", *command, groups=[clients]).stderr


def test_one_host_starts_and_has_a_rotation_scheduled(from_example):
    sidecar = from_example(ARGUMENTS, variables_of(examples.UNIT)).start()
    assert sidecar.http("/readyz") == (200, "ok\n")
    login = sidecar.issue()
    assert [sidecar.outcome(login), sidecar.outcome(login)] == ["OK", "REPLAYED"]
    assert sidecar.client.get_status().next_rotation_time is not None
    assert sidecar.stop() == 0


def test_a_fleet_shares_its_keys_and_single_use(from_example):
    variables = variables_of(examples.UNIT, examples.FLEET)
    one, other = [from_example(ARGUMENTS, variables).start() for _ in range(2)]
    eventually(lambda: one.http("/readyz")[0] == other.http("/readyz")[0] == 200, within=60)
    assert one.client.get_status().next_rotation_time is not None
    login = one.issue()
    assert [other.outcome(login), one.outcome(login)] == ["OK", "REPLAYED"]
    one.run("keys", "rotate")
    eventually(lambda: len(other.client.get_status().keys) == 2)
    assert not Path(one.env["PASSKEY_SIGNER_STATE_DIR"]).exists()


def test_the_fleet_may_reach_its_redis():
    store = variables_of(examples.FLEET)["PASSKEY_SIGNER_REPLAY_STORE"]
    assert urlsplit(store).hostname in examples.unit_settings(examples.FLEET)["IPAddressAllow"]
