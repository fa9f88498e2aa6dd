"""An empty page that has the library, app.js and a clock that stands still."""

from pathlib import Path

from tests.support.chromium import set_present
from tests.support.programs import eventually

STAND_INS, _APP = (
    Path(__file__).with_name(name).read_text("utf-8") for name in ("stand_ins.js", "app.js")
)
LIFE_MS = 600_000  # Of the examples' tokens.
RENEWAL_MS = 571_000


def open_empty_page(browser, site):
    """A page of the site's origin that runs no script of its own."""
    browser.get(f"{site.origin}/no-such-page")
    browser.execute_script("document.open(); document.write('<body>'); document.close()")


class AppPage:
    def __init__(self, browser, site, name):
        self.browser, self.site, self.name = browser, site, name
        self.load()

    def load(self, stand_in=""):
        open_empty_page(self.browser, self.site)
        self.browser.execute_script(f"{STAND_INS}; {_APP}; stopClock()")
        self.run(f"{stand_in}; watchRequests(); window.user = arguments[0]", self.name)
        self.run("window.library = await import('/passkey-signer-browser.js')")
        return self

    def run(self, script, *arguments):
        """Run statements, and wait for the requests that they send to the server."""
        self.browser.execute_script(f"{script}; await settle()", *arguments)

    def read(self, expression):
        return self.browser.execute_script(f"return {expression}")

    def register(self):
        self.run("start('register', { user })")
        assert self.outcome("register") == self.name
        return self

    def set_present(self, present):
        set_present(self.browser, present)

    def outcome(self, call):
        """Wait for the user's name, an error's reason or name, or "undefined"."""
        return eventually(lambda: self.outcomes.get(call))

    def offer(self, options="{}"):
        """Start autofill, and wait until its request is open."""
        self.run(f"start('autofill', {options})")
        eventually(lambda: self.open_requests == ["autofill"])

    def start_autofill(self, options="{}"):
        """Start autofill, and wait for its first call of `begin`."""
        self.run(f"start('autofill', {options})")
        eventually(lambda: self.begins)
        self.run("")

    @property
    def outcomes(self):
        return self.read("app.outcomes")

    @property
    def errors(self):
        return self.read("app.errors")

    @property
    def begins(self):
        return self.read("app.begins.length")

    @property
    def pauses(self):
        """The seconds between the calls of `begin`."""
        return self.read("app.begins.slice(1).map((at, index) => (at - app.begins[index]) / 1000)")

    @property
    def requests(self):
        return self.read("requests.map(({ kind }) => kind)")

    @property
    def open_requests(self):
        return self.read("requests.filter(({ open }) => open).map(({ kind }) => kind)")

    @property
    def challenges(self):
        return self.read("new Set(requests.map(({ challenge }) => challenge)).size")
