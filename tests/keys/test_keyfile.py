"""A write leaves the old list or the new one, whatever happens at whichever step."""

import json
import os
import re
import stat
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest

from passkey_signer.keys.keyfile import KeyFile
from passkey_signer.keys.keyring import Key
from tests.support.disks import filled, small_disk
from tests.support.programs import require, require_linux, require_root, run
from tests.support.sidecar import COMMAND

OLD = Key(secret="o" * 32)
STEPS = "flock,fchown,chmod,fchmodat,write,fsync,rename,renameat,renameat2,link,linkat"


def created(folder):
    file = KeyFile(folder / "keys.json")
    assert file.create([OLD])
    return file


def keys_command(file, *arguments, under=(), **options):
    env = {"PYTHONDONTWRITEBYTECODE": 1}  # Writing bytecode would add steps to one run alone.
    return run(*under, COMMAND, "keys", *arguments, "--keys-file", file.path, env=env, **options)


def traced_steps(file, command):
    """The system calls with which the command writes, each with its number among its kind."""
    require_linux("trace system calls with strace")
    trace = keys_command(file, command, under=[require("strace"), f"-etrace={STEPS}"]).stderr
    seen, steps = Counter(), []
    for name in re.findall(r"^(\w+)\(", trace.partition("write(1,")[0], re.MULTILINE):
        seen[name] += 1
        steps.append((name, seen[name]))
    return steps


@pytest.mark.parametrize("fault", ["error=EIO", "signal=KILL"])
@pytest.mark.parametrize("command", ["rotate", "init"])
@pytest.mark.slow
def test_a_fault_at_each_step(folder, command, fault):
    def prepared(name):
        (folder / name).mkdir()
        return (
            created(folder / name) if command == "rotate" else KeyFile(folder / name / "keys.json")
        )

    steps = traced_steps(prepared("traced"), command)
    assert re.search(r"write fsync (rename|link)\w* fsync$", " ".join(name for name, _ in steps))
    left = []
    for name, number in steps:
        file = prepared(f"{name}{number}")
        strace = ["strace", "-o/dev/null", f"-einject={name}:{fault}:when={number}"]
        done = keys_command(file, command, under=strace, check=False)
        assert done.returncode != 0
        assert "Traceback" not in done.stderr
        left.append(len(file.read()) if file.path.exists() else 0)
        if command == "rotate":
            assert file.read()[-1].id == OLD.id
            file.update(lambda keys: keys)  # No lock and no draft is left in the way.
            assert os.listdir(file.path.parent) == ["keys.json"]
    before = int(command == "rotate")
    assert left == [before] * (len(steps) - 1) + [before + 1]


def test_a_full_disk_leaves_the_old_list(folder):
    with small_disk(folder / "disk") as disk:
        file = created(disk)
        with filled(disk):
            assert "No space left" in keys_command(file, "rotate", check=False).stderr
        assert [key.id for key in file.read()] == [OLD.id]
        assert os.listdir(disk) == ["keys.json"]


@pytest.mark.parametrize(("activate_in", "winners"), [("0s", 12), ("10m", 1)])
@pytest.mark.slow
def test_racing_rotations_lose_no_key(folder, activate_in, winners):
    file = created(folder)

    def rotate(_):
        return keys_command(file, "rotate", "--activate-in", activate_in, "--json", check=False)

    with ThreadPoolExecutor(12) as threads:
        results = list(threads.map(rotate, range(12)))
    added = [json.loads(done.stdout)["keys"][0]["id"] for done in results if done.returncode == 0]
    assert len(added) == winners
    assert sorted(key.id for key in file.read()) == sorted([*added, OLD.id])
    assert all("is staged" in done.stderr for done in results if done.returncode)


def test_racing_threads_lose_no_change(folder):
    file = created(folder)
    with ThreadPoolExecutor(16) as threads:
        list(threads.map(lambda n: file.update(lambda k: [*k, Key(secret=str(n))]), range(60)))
    assert len(file.read()) == 61


def test_a_new_file_is_private_and_a_write_keeps_mode_and_link(folder):
    file = created(folder)
    assert stat.S_IMODE(file.path.stat().st_mode) == 0o600
    file.path.chmod(0o440)
    (folder / "link").symlink_to(file.path)
    KeyFile(folder / "link").update(lambda keys: [*keys, Key(secret="b")])
    assert (folder / "link").is_symlink()
    assert len(file.read()) == 2
    assert stat.S_IMODE(file.path.stat().st_mode) == 0o440


def test_a_write_by_root_keeps_the_owner(folder):
    require_root("give a file to another user")
    file = created(folder)
    os.chown(file.path, 12345, 23456)
    file.update(lambda keys: keys)
    assert (file.path.stat().st_uid, file.path.stat().st_gid) == (12345, 23456)
