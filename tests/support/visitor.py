"""Someone at a site: a name, a passkey, and a browser's cookies."""

import json
import uuid
from http.cookies import SimpleCookie

from tests.support.authenticator import Passkey

AWKWARD_IDS = ["j.doe", "alice@example.com", "auth0|123", 'a; b="c". 李']


def refused(reason, status=401):
    return status, {"reason": reason}


def deletes(cookie):
    return cookie["max-age"] == "0" or " 1970 " in cookie["expires"]


class Visitor:
    """Has a name that no other test uses, because the site outlives the test."""

    def __init__(self, site):
        self.site = site
        self.name = f"zoë-{uuid.uuid4().hex[:8]}"
        self.passkey = Passkey(site.origin)
        self.cookies = {}  # Oldest first, as a browser sends them. Time does not expire them.
        self.welcome = (200, {"user": self.name})

    def post(self, path, body=None, **headers):
        """The status and the JSON answer."""
        cookies = "; ".join(f"{name}={cookie.value}" for name, cookie in self.cookies.items())
        headers = {"Cookie": cookies or None} | headers
        response, content = self.site.request("POST", path, json.dumps(body or {}), **headers)
        for line in response.headers.get_all("Set-Cookie", []):
            self.cookies |= SimpleCookie(line)
        self.cookies = {n: cookie for n, cookie in self.cookies.items() if not deletes(cookie)}
        return response.status, json.loads(content)

    def begin(self, ceremony, **body):
        status, options = self.post(f"/{ceremony}/begin", body)
        assert status == 200, options
        return options

    def finish(self, ceremony, credential, **headers):
        body = {"user": self.name} if ceremony == "register" else {}
        return self.post(f"/{ceremony}/finish", body | {"credential": credential}, **headers)

    def registration(self):
        return self.passkey.create(self.begin("register", user=self.name))

    def assertion(self, **body):
        return self.passkey.get(self.begin("login", **body))

    def register(self):
        assert self.finish("register", self.registration()) == self.welcome
        return self

    def sign_in(self, **body):
        return self.finish("login", self.assertion(**body))

    def sign_out(self):
        assert self.post("/logout") == (200, {})
        return self

    def signed_in_as(self):
        return self.post("/whoami")[1].get("user")

    def token_cookie(self, options):
        [cookie] = [c for name, c in self.cookies.items() if name.endswith(options["challenge"])]
        return cookie
