"""Headless Firefox with a virtual authenticator.

Debian has no geckodriver, so this speaks Marionette, the protocol that geckodriver uses.
"""

import json
import socket
import subprocess
from contextlib import contextmanager, suppress

from tests.support.programs import environment, eventually, free_port, require

_PREFERENCES = {
    "security.webauth.webauthn_enable_softtoken": True,
    "security.webauth.webauthn_enable_usbtoken": False,
    # The tests need nothing but this machine. Firefox knows localhost without DNS.
    "network.dns.disabled": True,
    "network.trr.mode": 5,
    "network.proxy.type": 0,
    "network.captive-portal-service.enabled": False,
    "network.connectivity-service.enabled": False,
    "app.normandy.enabled": False,
    "datareporting.policy.dataSubmissionEnabled": False,
    "dom.push.connection.enabled": False,
    "extensions.update.enabled": False,
}
_AUTHENTICATOR = {
    "protocol": "ctap2_1",
    "transport": "internal",
    "hasResidentKey": True,
    "hasUserVerification": True,
    "isUserConsenting": True,
    "isUserVerified": True,
}


class Firefox:
    def __init__(self, stream):
        self._stream = stream
        self._receive()  # The greeting.

    def call(self, command, **parameters):
        message = json.dumps([0, 1, command, parameters]).encode()
        self._stream.write(b"%d:%s" % (len(message), message))
        self._stream.flush()
        _, _, error, result = self._receive()
        assert error is None, error
        return result.get("value") if isinstance(result, dict) else result

    def run(self, script, *arguments):
        return self.call("WebDriver:ExecuteScript", script=script, args=arguments)

    def _receive(self):
        length = b""
        while (byte := self._stream.read(1)) != b":":
            assert byte, "Firefox closed the connection"
            length += byte
        return json.loads(self._stream.read(int(length)))


@contextmanager
def firefox(profile):
    port = free_port()
    preferences = _PREFERENCES | {"marionette.port": port}
    lines = [f'user_pref("{name}", {json.dumps(value)});\n' for name, value in preferences.items()]
    (profile / "user.js").write_text("".join(lines))

    def connect():
        assert process.poll() is None, "Firefox has ended"
        with suppress(ConnectionRefusedError):
            return socket.create_connection(("127.0.0.1", port), timeout=120)

    flags = ["--headless", "--marionette", "--no-remote", "--profile", profile]
    with subprocess.Popen(
        [require("firefox-esr"), *flags], env=environment(HOME=profile)
    ) as process:
        try:
            with (
                eventually(connect, within=120) as connection,
                connection.makefile("rwb") as stream,
            ):
                browser = Firefox(stream)
                browser.call("WebDriver:NewSession")
                browser.call("WebAuthn:AddVirtualAuthenticator", **_AUTHENTICATOR)
                yield browser
        finally:
            process.terminate()
