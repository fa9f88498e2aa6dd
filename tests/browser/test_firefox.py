"""The examples' page in Firefox."""

from tests.browser.firefox import firefox
from tests.support.programs import eventually

_PRESS = """
const [button, name] = arguments;
document.getElementById("user").value = name;
document.getElementById(button).click();
"""


def test_registers_and_signs_in(site, name, tmp_path):
    def text(element):
        return browser.run("return document.getElementById(arguments[0]).textContent", element)

    def press(button):
        browser.run(_PRESS, button, name)
        done = "return document.getElementById('account').ariaBusy === 'false'"
        eventually(lambda: browser.run(done), within=60)
        return text("who"), text("failure")

    with firefox(tmp_path) as browser:
        browser.call("WebDriver:Navigate", url=site.origin)
        assert eventually(lambda: text("who")) == "Signed out"
        assert press("register") == (f"Signed in as {name}", "")
        assert press("sign-out") == ("Signed out", "")
        assert press("sign-in") == (f"Signed in as {name}", "")
