"""A passkey in software: the answers of a browser and its authenticator, in WebAuthn's JSON form.

    passkey = Passkey("http://localhost:8080")
    registration = passkey.create(creation_options)
    assertion = passkey.get(request_options)

Unlike a real one it signs whatever it is asked to, and a test may change any attribute.
"""

import json
import os
from hashlib import sha256
from urllib.parse import urlsplit

import cbor2
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, padding, rsa

from tests.support.vectors import base64url

# The flags of the authenticator data, WebAuthn 6.1.
PRESENT, VERIFIED, BACKUP_ELIGIBLE, BACKED_UP, _ATTESTED = 0x01, 0x04, 0x08, 0x10, 0x40
_ES256, _RS256 = -7, -257


class Passkey:
    def __init__(self, origin):
        self.origin = origin
        self.rp_id = urlsplit(origin).hostname
        self.cross_origin = False  # True in a frame on a page of another origin.
        self.top_origin = None  # That page's origin. Some browsers leave it out.
        self.raw_id = os.urandom(32)
        self.key = ec.generate_private_key(ec.SECP256R1())  # An RSA key works too.
        self.user_handle = None  # In base64url. `create` takes it from the options.
        self.flags = PRESENT | VERIFIED
        self.sign_count = 0
        self.count_step = 1  # A synced passkey counts nothing, and has 0 here.

    @property
    def id(self):
        return base64url(self.raw_id)

    def create(self, options):
        """What `navigator.credentials.create` gives, with no attestation."""
        self.user_handle = options["user"]["id"]
        key = self._cose_key()
        attested = bytes(16) + len(self.raw_id).to_bytes(2) + self.raw_id + cbor2.dumps(key)
        data = self._authenticator_data(self.flags | _ATTESTED) + attested
        return self._credential(
            clientDataJSON=base64url(self._client_data("webauthn.create", options)),
            attestationObject=base64url(
                cbor2.dumps({"fmt": "none", "attStmt": {}, "authData": data})
            ),
            transports=["internal"],
        )

    def get(self, options):
        """What `navigator.credentials.get` gives."""
        self.sign_count += self.count_step
        data = self._authenticator_data(self.flags)
        client_data = self._client_data("webauthn.get", options)
        signature = self._sign(data + sha256(client_data).digest())
        return self._credential(
            clientDataJSON=base64url(client_data),
            authenticatorData=base64url(data),
            signature=base64url(signature),
            **({} if self.user_handle is None else {"userHandle": self.user_handle}),
        )

    def _cose_key(self):
        public = self.key.public_key().public_numbers()
        if isinstance(self.key, rsa.RSAPrivateKey):
            modulus = public.n.to_bytes(self.key.key_size // 8)
            return {1: 3, 3: _RS256, -1: modulus, -2: public.e.to_bytes(3)}
        return {1: 2, 3: _ES256, -1: 1, -2: public.x.to_bytes(32), -3: public.y.to_bytes(32)}

    def _sign(self, data):
        if isinstance(self.key, rsa.RSAPrivateKey):
            return self.key.sign(data, padding.PKCS1v15(), hashes.SHA256())
        return self.key.sign(data, ec.ECDSA(hashes.SHA256()))

    def _authenticator_data(self, flags):
        return sha256(self.rp_id.encode()).digest() + bytes([flags]) + self.sign_count.to_bytes(4)

    def _client_data(self, kind, options):
        fields = {"type": kind, "challenge": options["challenge"], "origin": self.origin}
        fields["crossOrigin"] = self.cross_origin
        if self.top_origin is not None:
            fields["topOrigin"] = self.top_origin
        return json.dumps(fields).encode()

    def _credential(self, **response):
        return {
            "id": self.id,
            "rawId": self.id,
            "type": "public-key",
            "authenticatorAttachment": "platform",
            "clientExtensionResults": {},
            "response": response,
        }
