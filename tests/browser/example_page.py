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

    def text(self, name):
        return self.browser.find_element(By.ID, name).text

    def press(self, button, name=""):
        self.browser.find_element(By.ID, "user").clear()
        self.browser.find_element(By.ID, "user").send_keys(name)
        self.browser.find_element(By.ID, button).click()
        who = eventually(lambda: self.text("who"))
        return self.text("failure") or who

    def register(self):
        assert self.press("register", self.name) == self.welcome
        return self

    def begin_login(self):
        return self.browser.execute_script(_BEGIN)
