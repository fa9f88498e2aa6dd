"""Stands in for a browser in front of the drivers' cookie helpers."""

import json

from tests.support.vectors import base64url


class Browser:
    """Stores cookies, and sends them to a driver's helper."""

    def __init__(self, secure=True):
        self.secure = secure
        self.cookies = {}

    @property
    def header(self):
        return "; ".join(f"{name}={value}" for name, value in self.cookies.items())

    def begin(self, driver, tabs=1, **fields):
        """The tabs begin at the same moment: none of them sends another's new cookie."""
        replies = driver.call_all([self._call("begin", **fields)] * tabs)
        for line in (line for reply in replies for line in reply["set_cookies"]):
            name, _, value = line.partition(";")[0].partition("=")
            self.cookies[name] = value
            if "; Max-Age=0;" in line:
                del self.cookies[name]
        return replies

    def finish(self, driver, begun, **fields):
        client_data = base64url(json.dumps({"challenge": challenge_of(begun)}).encode())
        return driver.call(**self._call("finish", client_data_json=client_data, **fields))

    def _call(self, op, **fields):
        return {"op": op, "secure": self.secure, "cookie_headers": [self.header], **fields}


def challenge_of(reply):
    return base64url(bytes.fromhex(reply["challenge_hex"]))
