import os

import pytest

from passkey_signer.errors import OperatorError
from passkey_signer.keys.keyfile import KeyFile
from passkey_signer.keys.keyring import Key
from passkey_signer.keys.seals.envelope import Seals
from passkey_signer.keys.seals.seal_key import SealKey

TEXT = "0123456789abcdef" * 4


def seals(*contents):
    return Seals([SealKey(content) for content in contents])


@pytest.fixture
def sealed(folder):
    file = KeyFile(folder / "keys.json", seals(TEXT.encode()))
    file.create([Key(secret="hunter2")])
    return file


def test_the_file_hides_the_secret_and_no_two_writes_are_alike(sealed):
    before = sealed.read_content()
    sealed.update(lambda keys: keys)
    assert b"hunter2" not in before
    assert sealed.read_content() != before
    assert sealed.read()[0].secret == "hunter2"


@pytest.mark.parametrize("saved", [f"{TEXT}\n".encode(), f"{TEXT}\r\n".encode("utf-16")])
def test_a_seal_key_is_the_same_however_it_was_saved(sealed, saved):
    assert KeyFile(sealed.path, seals(saved)).read()[0].secret == "hunter2"


def test_a_seal_key_may_be_raw_bytes_but_not_short():
    key = seals(b"\xff" + os.urandom(30) + b"\n")
    assert key.unseal(key.seal(b"x").decode()) == b"x"
    with pytest.raises(OperatorError, match="at least 32"):
        seals(b"x" * 31 + b"\n")


def test_no_altered_byte_goes_unnoticed(sealed):
    content = sealed.read_content()
    for at in range(len(content)):
        for altered in (
            content[:at] + bytes([content[at] ^ 1]) + content[at + 1 :],
            content[: at - 2],
        ):
            if altered.strip() != content.strip():
                with pytest.raises(OperatorError):
                    sealed.parse(altered)


@pytest.mark.parametrize(
    ("key", "message"), [(seals(b"x" * 32), "seal key is wrong"), (None, "--seal-key-file")]
)
def test_a_file_that_does_not_open_is_never_overwritten(sealed, key, message):
    before, other = sealed.read_content(), KeyFile(sealed.path, key)
    for attempt in (lambda: other.update(lambda _: [Key(secret="b")]), lambda: other.convert(None)):
        with pytest.raises(OperatorError, match=message):
            attempt()
    assert not other.create([Key(secret="b")])
    assert sealed.read_content() == before


def test_a_plain_list_cannot_stand_in_for_a_sealed_one(sealed):
    with pytest.raises(OperatorError, match="not sealed"):
        sealed.parse(b'[{"secret": "mine"}]')


def test_a_later_format_is_named(sealed):
    with pytest.raises(OperatorError, match="version 3"):
        sealed.parse(sealed.read_content().replace(b'"version": 1', b'"version": 3'))
