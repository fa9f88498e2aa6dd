"""What must hold for any input. Each target raises if it does not."""

import json
from contextlib import suppress

from passkey_signer import token
from passkey_signer.errors import CallError, OperatorError, Reason
from passkey_signer.keys import advice, rotation
from passkey_signer.keys.formats import keylist
from passkey_signer.keys.keyring import Key, Keyring
from passkey_signer.keys.seals.envelope import Seals
from passkey_signer.keys.seals.seal_key import SealKey
from passkey_signer.rpc.replies import _timestamp
from passkey_signer.text import decode_text
from tests.support.vectors import signed

NOW = 1_800_000_000_000
KEY, SEAL = Key(secret="s" * 32), Seals([SealKey(b"k" * 32)])
PAYLOAD = b'{"u":"u","c":"c","e":1800000000000,"p":""}'
GENUINE = signed(PAYLOAD, KEY.secret)
LIST = json.dumps(
    [
        {"secret": "a", "rotatedAt": "Fri, 15 Jan 2027 08:00:00 GMT", "activatesAt": 1800000001},
        {"secret": "b", "rotatedAt": 1.7e12, "expiresAt": "2027-01-16T08:00:00+01:00", "x": [1]},
    ]
)
SEALED = SEAL.seal(LIST.encode())


def _check(text):
    try:
        checked = token.check(text, [KEY], user_id="u", challenge="c", purpose="", now=NOW)
    except CallError as error:
        return error.reason
    assert checked.challenge_bytes
    assert _timestamp(checked.expires_at).ToJsonString()
    return "OK"


def fuzz_token(data):
    """As a token, only the genuine one passes the signature. As a signed payload, none crashes."""
    text = data.decode(errors="replace")
    assert (_check(text) not in (Reason.MALFORMED_TOKEN, Reason.INVALID_SIGNATURE)) == (
        text == GENUINE
    )
    assert _check(signed(data, KEY.secret)) != Reason.INVALID_SIGNATURE


def fuzz_keylist(data):
    """A file is refused with a message, or gives keys that survive a rewrite and a rotation."""
    try:
        text = decode_text(data)
        with suppress(OperatorError):
            assert SEAL.unseal(text) == LIST.encode()
        keys = keylist.parse(text)
    except OperatorError:
        return
    advice.warnings(Keyring(keys), NOW, rotation.Policy())
    with suppress(OperatorError):
        keys = rotation.rotate(keys, now=NOW, policy=rotation.Policy(), secret="new")
    try:
        written = keylist.dump(keys)
    except OperatorError:
        return
    assert _secrets_and_times(keylist.parse(decode_text(written))) == _secrets_and_times(keys)


def _secrets_and_times(keys):
    return [(key.secret, key.activates_at, key.expires_at) for key in keys]


TARGETS = {
    "token": (fuzz_token, [GENUINE.encode(), PAYLOAD]),
    "keylist": (fuzz_keylist, [LIST.encode(), LIST.encode("utf-16"), f"'{LIST}'".encode(), SEALED]),
}
