"""The shared token cases, and the in-process scheme written from its description."""

import base64
import hmac
import json
from pathlib import Path

VECTORS = json.loads((Path(__file__).parents[1] / "vectors/tokens.json").read_text("utf-8"))
CASES = VECTORS["cases"]
SECRETS = json.dumps([{"secret": secret} for secret in VECTORS["secrets"]])


def base64url(data):
    return base64.urlsafe_b64encode(data).rstrip(b"=").decode()


def from_base64url(text):
    return base64.urlsafe_b64decode(text + "=" * (-len(text) % 4))


def signed(payload, secret):
    """A token for any payload, made without the sidecar's code."""
    data = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
    return f"{base64url(data)}.{base64url(hmac.digest(secret.encode(), data, 'sha256'))}"


def arguments(case):
    return {name: case[name] for name in ("user_id", "challenge", "token")}
