"""What must hold for any input. Each target raises if it does not."""

import base64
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
from passkey_signer_client._cookie_format import BadInputError, CookieJar, NoTokenError
from tests.support.vectors import base64url, signed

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
CHALLENGE = "c" * 43
COOKIE_NAME = f"__Host-passkey-{CHALLENGE}".encode()
COOKIE = COOKIE_NAME + b"=" + GENUINE.encode()
CLIENT_DATA = json.dumps({"type": "webauthn.get", "challenge": CHALLENGE}).encode()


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


def fuzz_cookies(data):
    """Only a whole cookie with the exact name is found, and only our own cookies are deleted."""
    # The second header is one of our cookies, with the input as its payload.
    for header in (data, COOKIE_NAME + f"={base64url(data)}.x; other={'x' * 7168}".encode()):
        try:
            jar = CookieJar([header], secure=True)
        except BadInputError:
            assert len(header) > 64 * 1024
            continue
        pairs = [part.strip(b" \t").partition(b"=") for part in header.split(b";")]
        with suppress(NoTokenError):
            claim = jar.find(base64url(CLIENT_DATA))
            values = [value.strip(b'"') for name, _, value in pairs if name == COOKIE_NAME]
            assert claim.token.encode() in values
            assert len(claim.user_id.encode()) <= 1024
        *deletions, _ = jar.add(challenge="n" * 43, token=GENUINE, life_ms=1).set_cookies
        ours = [name for name, _, _ in pairs if name.startswith(b"__Host-passkey-")]
        assert all(line.partition("=")[0].encode() in ours for line in deletions)


def fuzz_clientdata(data):
    """Both alphabets give one result, and a token is found only for the JSON's own challenge."""

    def finds(text):
        try:
            return CookieJar([COOKIE], secure=True).find(text).token == GENUINE
        except (BadInputError, NoTokenError):
            return False

    finds(data.decode(errors="replace"))
    found = finds(base64url(data))
    assert found == finds(base64.b64encode(data).decode())
    assert not found or json.loads(data, parse_int=float)["challenge"].rstrip("=") == CHALLENGE


TARGETS = {
    "cookies": (fuzz_cookies, [b'a="b"; ' + COOKIE, b"; ".join([COOKIE] * 30), PAYLOAD]),
    "clientdata": (fuzz_clientdata, [CLIENT_DATA, base64url(CLIENT_DATA).encode()]),
    "token": (fuzz_token, [GENUINE.encode(), PAYLOAD]),
    "keylist": (fuzz_keylist, [LIST.encode(), LIST.encode("utf-16"), f"'{LIST}'".encode(), SEALED]),
}
