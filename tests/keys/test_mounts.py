"""A file that is mounted alone stays the old file when it is replaced. The mounts are real."""

from contextlib import ExitStack

import pytest

from passkey_signer import files
from passkey_signer.errors import OperatorError
from passkey_signer.keys.keyfile import KeyFile
from passkey_signer.keys.keyring import Key
from passkey_signer.keys.seals.options import SealOptions
from passkey_signer.redislink.address import RedisOptions, parse_url
from passkey_signer.replay.redis import RedisStore
from tests.support.in_process import LIMITS
from tests.support.programs import require, require_root, run
from tests.support.shared_keys import seals

ADVICE = "is mounted alone, so this process cannot see a replacement of that file; mount its dir"


@pytest.fixture
def mount(folder):
    """Mounts a file or a directory at a new path, as a container's runtime does."""
    require_root("make a bind mount")
    with ExitStack() as stack:

        def mount(source, name="mounted"):
            target = folder / name
            target.mkdir() if source.is_dir() else target.touch()
            if run(require("mount"), "--bind", source, target, check=False).returncode:
                pytest.skip("needs permission to make a bind mount")
            stack.callback(run, "umount", "--lazy", target)
            return target

        yield mount


@pytest.fixture
def original(folder):
    (folder / "secret").mkdir()
    KeyFile(folder / "secret/keys.json").create([Key(secret="s" * 32)])
    return folder / "secret/keys.json"


def test_the_sidecar_warns_at_its_start_and_in_status(make_sidecar, mount, original):
    path = mount(original)
    sidecar = make_sidecar("--keys-file", path).start()
    assert f"{path} {ADVICE}" in sidecar.warnings
    sidecar.stop()
    assert f"{path} {ADVICE}" in sidecar.log


@pytest.mark.parametrize("name", ["keys.json", "a b\tc\\040\nd\re", "zoë"])
@pytest.mark.parametrize("sealed_by", [None, seals("k")], ids=["plain", "sealed"])
def test_any_name_and_a_link_to_it_get_the_warning(folder, mount, original, name, sealed_by):
    (folder / "link").symlink_to(path := mount(original, name))
    for way in (path, folder / "link"):
        [warning] = KeyFile(way, sealed_by).warnings()
        assert ADVICE in warning


def test_the_advice_works(mount, original):
    alone, in_directory = KeyFile(mount(original)), mount(original.parent, "all") / "keys.json"
    KeyFile(original).update(lambda _: [Key(secret="new")])
    assert [key.secret for key in alone.read()] == ["s" * 32]
    assert [key.secret for key in KeyFile(in_directory).read()] == ["new"]
    assert KeyFile(in_directory).warnings() == KeyFile(original).warnings() == []


def test_a_write_names_the_mount_as_its_cause(mount, original):
    with pytest.raises(OperatorError, match=f"cannot write the key file .*{ADVICE}"):
        KeyFile(mount(original)).update(lambda keys: keys)


@pytest.mark.parametrize(
    "option", ["password_file", "sentinel_password_file", "ca_file", "cert_file", "key_file"]
)
def test_the_log_names_a_file_for_redis(mount, original, caplog, option):
    path = mount(original)
    RedisStore(RedisOptions(address=parse_url("redis://unused"), **{option: path}), **LIMITS)
    [line] = caplog.messages
    assert line.startswith(f"{path} {ADVICE}")


@pytest.mark.parametrize("option", ["kms_token_file", "kms_ca_file"])
def test_the_log_names_a_file_for_the_key_service(mount, original, caplog, option):
    SealOptions(**{option: (path := mount(original))}).load()
    [line] = caplog.messages
    assert line.startswith(f"{path} {ADVICE}")


def test_a_system_with_no_table_of_mounts_gets_no_warning(original, monkeypatch):
    monkeypatch.setattr(files, "_MOUNT_TABLE", original.with_name("missing"))
    assert KeyFile(original).warnings() == []
