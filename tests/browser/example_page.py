"""The examples' page, as a visitor sees and clicks it."""

from selenium.webdriver.common.by import By

from tests.support.programs import eventually

_BEGIN = 'return (await import("/passkey-signer-browser.js")).routes("/login").begin()'


class ExamplePage:
    def __init__(self, browser, site, name=""):
        self.browser = browser
        self.name = name
        self.welcome = f"Signed in as {name}"
        browser.get(site.origin)
        eventually(lambda: self.text("who"))

    def element(self, name):
        return self.browser.find_element(By.ID, name)

    def text(self, name):
        return self.element(name).text

    def failure(self):
        return self.text("failure")

    def click(self, button):
        self.element(button).click()

    def outcome(self):
        eventually(lambda: self.element("account").get_dom_attribute("aria-busy") != "true")
        return self.failure() or self.text("who")

    def press(self, button, name=""):
        self.element("user").clear()
        self.element("user").send_keys(name)
        self.click(button)
        return self.outcome()

    def register(self):
        assert self.press("register", self.name) == self.welcome
        return self

    def begin_login(self):
        return self.browser.execute_script(_BEGIN)
