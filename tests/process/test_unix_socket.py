import os
import socket
import stat
import sys

import pytest

from tests.support.programs import require, require_root, run
from tests.support.sidecar import COMMAND

LONGEST_PATH = 107 if sys.platform == "linux" else 103


def without_privileges(*options):
    require_root("drop the right to override permissions")
    return [require("setpriv"), "--bounding-set=-all", "--inh-caps=-all", *options]


def mode(path):
    return stat.S_IMODE(path.stat().st_mode)


@pytest.mark.parametrize("umask", [0o000, 0o077])
def test_permissions_do_not_depend_on_the_umask(make_sidecar, umask):
    sidecar = make_sidecar().start(umask=umask)
    assert (mode(sidecar.socket), mode(sidecar.state_dir)) == (0o660, 0o700)
    assert {mode(path) for path in sidecar.state_dir.iterdir()} == {0o600}


@pytest.mark.slow
def test_a_group_gets_the_socket_and_its_new_directory(make_sidecar, folder):
    require_root("give a file to another group")
    path = folder / "run/signer.sock"
    make_sidecar("--socket", path, "--socket-group", "23456", "--socket-mode", "0620").start()
    assert (mode(path), path.stat().st_gid) == (0o620, 23456)
    assert (mode(path.parent), path.parent.stat().st_gid) == (0o750, 23456)


def test_a_group_that_cannot_reach_the_socket_is_a_warning(make_sidecar, folder):
    sidecar = make_sidecar("--socket-group", os.getgid(), env={"PASSKEY_SIGNER_SOCKET": ""}).start()
    assert "--socket-group cannot enter" in sidecar.log
    advised = make_sidecar("--socket-group", os.getgid(), "--socket", folder / "run/s").start()
    assert "WARNING" not in advised.log


@pytest.mark.slow
def test_joining_the_group_as_advised_fixes_the_start(make_sidecar, folder):
    flags = ["--socket", folder / "run/signer.sock", "--socket-group", "23456"]
    outsider = make_sidecar(*flags, through=without_privileges())
    assert "must be a member of --socket-group" in outsider.refusal()
    make_sidecar(*flags, through=without_privileges("--groups=23456")).start()
    assert (mode(folder / "run"), (folder / "run").stat().st_gid) == (0o750, 23456)


@pytest.mark.parametrize(
    ("lock", "advice"), [(False, "choose another --socket"), (True, "is its directory writable?")]
)
@pytest.mark.slow
def test_a_read_only_directory_is_explained(make_sidecar, folder, lock, advice):
    (folder / "run").mkdir(0o500)
    if lock:
        (folder / "run/s.lock").touch()
    sidecar = make_sidecar("--socket", folder / "run/s", through=without_privileges())
    assert advice in sidecar.refusal()
    if lock:
        (folder / "run").chmod(0o700)
    else:
        sidecar.flags = []
    sidecar.start()


def test_the_socket_is_never_open_to_the_wrong_group(folder):
    # Killed at the moment before it gives the socket away, so the first mode is left to see.
    kill = [require("strace"), "-fo/dev/null", "-einject=lchown,fchownat:signal=KILL"]
    flags = ["--state-dir", folder, "--socket-group", os.getgid()]
    run(*kill, COMMAND, "serve", *flags, umask=0, check=False, timeout=60)
    [draft] = [path for path in folder.iterdir() if path.is_socket()]
    assert draft.name != "signer.sock"
    assert mode(draft) == 0o700


@pytest.mark.parametrize("lock", ["kept", "deleted"])
def test_a_second_instance_is_refused_and_the_first_serves_on(sidecar, lock):
    inode = sidecar.socket.stat().st_ino
    if lock == "deleted":
        os.unlink(f"{sidecar.socket}.lock")
    assert f"already serving on {sidecar.socket}" in sidecar.refusal()
    assert sidecar.socket.stat().st_ino == inode
    assert sidecar.run("health").stdout == "SERVING\n"
    assert sidecar.stop() == 0
    assert sidecar.start().client.is_serving()


def test_a_stale_socket_is_replaced(make_sidecar):
    sidecar = make_sidecar()
    with socket.socket(socket.AF_UNIX) as dead:
        dead.bind(str(sidecar.socket))
    assert sidecar.start().client.is_serving()


@pytest.mark.parametrize("kind", ["file", "directory", "link"])
def test_what_is_no_socket_is_never_removed(make_sidecar, kind):
    sidecar = make_sidecar()
    path = sidecar.socket
    {"file": path.touch, "directory": path.mkdir, "link": lambda: path.symlink_to("x")}[kind]()
    before = path.lstat()
    assert "is not a socket" in sidecar.refusal()
    assert path.lstat() == before
    path.rename(path.with_name("moved"))
    assert sidecar.start().client.is_serving()


def test_the_longest_path_works_and_a_longer_one_is_explained(make_sidecar, folder):
    longest = f"{folder}/".ljust(LONGEST_PATH, "s")
    assert make_sidecar("--socket", longest).start().run("health", "--socket", longest)
    refusal = make_sidecar("--socket", longest + "s").refusal()
    assert f"too long: {LONGEST_PATH + 1} bytes" in refusal


def test_a_short_name_in_the_longest_directory_works(make_sidecar, folder):
    longest = f"{folder}/".ljust(LONGEST_PATH - 2, "d") + "/s"
    assert make_sidecar("--socket", longest).start().run("health", "--socket", longest)
    assert sorted(os.listdir(longest[:-2])) == ["s", "s.lock"]


def test_the_default_places(make_sidecar, folder):
    unset = {"PASSKEY_SIGNER_SOCKET": "", "PASSKEY_SIGNER_STATE_DIR": "", "HOME": folder}
    plain = make_sidecar(env=unset).start()
    assert (folder / ".local/state/passkey-signer/signer.sock").is_socket()
    xdg = make_sidecar(
        env=unset | {"XDG_RUNTIME_DIR": folder, "XDG_STATE_HOME": folder / "s"}
    ).start()
    assert (folder / "passkey-signer/signer.sock").is_socket()
    assert (folder / "s/passkey-signer/keys.json").is_file()
    assert plain.json("status")["keys_digest"] != xdg.json("status")["keys_digest"]
