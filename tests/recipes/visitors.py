"""People at a site that follows a recipe: one with a software passkey, and one in Chromium.

Around the recipe, each site has what the reader's own app would have:

    /                  the sign-in page, with a password form
    /account           the account page, with the user's name in #who
    /enter?name=NAME   signs anyone in, and makes the account if the name is free
    /leave             signs out
    /rename?name=NAME  renames the signed-in user
    /disable, /delete  do that to the signed-in user, and sign out
"""

import json
import re
import uuid
from http.cookies import SimpleCookie

from selenium.webdriver.common.by import By

from tests.support.authenticator import Passkey
from tests.support.programs import eventually

STATUS = {
    "BAD_REQUEST": 400,
    "INVALID_ARGUMENT": 400,
    "FOREIGN_ORIGIN": 403,
    "PASSKEY_TAKEN": 409,
    "TOO_LARGE": 413,
    "UNAVAILABLE": 503,
}


def new_name():
    """A name that no other test uses, because the site outlives the test."""
    return f"user-{uuid.uuid4().hex[:8]}"


class Visitor:
    """Calls the routes that passkeys.js calls, with the headers that it sends."""

    def __init__(self, site):
        self.site = site
        self.name = new_name()
        self.passkey = Passkey(site.origin)
        self.origin = site.origin
        self.cookies = {}

    def request(self, method, path, body=None, **headers):
        cookies = "; ".join(f"{name}={cookie.value}" for name, cookie in self.cookies.items())
        usual = {"Cookie": cookies or None}
        response, content = self.site.request(method, path, body, **usual | headers)
        for line in response.headers.get_all("Set-Cookie", []):
            self.cookies |= SimpleCookie(line)
        self.cookies = {name: cookie for name, cookie in self.cookies.items() if cookie.value}
        return response, content.decode()

    def send(self, route, credential=None, **headers):
        body = json.dumps({"credential": credential})
        usual = {"Origin": self.origin}
        return self.request("POST", f"/passkeys/{route}", body, **usual | headers)

    def call(self, route, credential=None):
        """The route's JSON answer."""
        response, content = self.send(route, credential)
        answer = json.loads(content)
        expected = STATUS.get(answer["reason"], 401) if "reason" in answer else 200
        assert response.status == expected, answer
        return answer

    def finish(self, ceremony, credential):
        """Gives "OK" or the reason."""
        return self.call(f"{ceremony}/finish", credential).get("reason", "OK")

    def registration(self):
        return self.passkey.create(self.call("add/begin"))

    def assertion(self):
        return self.passkey.get(self.call("login/begin"))

    def sign_in(self):
        return self.finish("login", self.assertion())

    def add_passkey(self):
        assert self.finish("add", self.registration()) == "OK"
        return self

    def visit(self, path):
        response, content = self.request("GET", path)
        assert response.status == 200, content
        return self

    def enter(self, name=None):
        return self.visit(f"/enter?name={name or self.name}")

    def leave(self):
        return self.visit("/leave")

    def signed_in_as(self):
        return re.search(r'id="who">([\w-]*)<', self.request("GET", "/account")[1])[1]

    def challenge_cookies(self):
        return {name: cookie for name, cookie in self.cookies.items() if "passkey-" in name}


class Page:
    def __init__(self, browser, site):
        self.browser, self.site, self.name = browser, site, new_name()

    def open(self, path):
        self.browser.get(self.site.origin + path)
        return self

    def text(self, selector):
        script = "return document.querySelector(arguments[0])?.textContent"
        return self.browser.execute_script(script, selector)

    def seen(self, name):
        """See watch_page.js."""
        return self.browser.execute_script(f"return seen.{name}")

    def press(self, label):
        """Waits until the page's script listens to the button."""
        eventually(lambda: label in self.seen("buttons"))
        self.browser.find_element(By.XPATH, f"//button[.='{label}']").click()
        return self

    def pick(self):
        """Picks the passkey that autofill offers."""
        eventually(lambda: self.browser.execute_script("return pick()"))
        return self

    def add_passkey(self):
        self.open(f"/enter?name={self.name}").open("/account").press("Add a passkey")
        assert eventually(lambda: self.text("[role=status]")) == "Added"
        return self.open("/leave")

    def outcome(self):
        """The failure on the sign-in page, or the name on the account page."""
        return eventually(lambda: self.text("[role=status]") or self.text("#who"))

    def cookies(self):
        return {cookie["name"]: cookie["value"] for cookie in self.browser.get_cookies()}

    def challenge_cookies(self):
        return {name for name in self.cookies() if "passkey-" in name}
