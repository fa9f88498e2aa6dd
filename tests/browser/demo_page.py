"""The demo's page, as a visitor sees and clicks it."""

import re

from selenium.webdriver.common.by import By

from tests.support.programs import eventually

# One script, so that the page cannot change between two cells.
_READ_ROWS = """
const [rows, cells] = arguments;
return [...document.querySelectorAll(rows)].map(
  (row) => cells.map((cell) => row.querySelector(cell).textContent));
"""
# A virtual authenticator answers at once, where a person takes a while.
_HOLD_THE_PROMPT = """
const get = navigator.credentials.get.bind(navigator.credentials);
navigator.credentials.get = (options) => new Promise((resolve) => {
  window.answerPrompt = () => resolve(get(options));
});
"""
# The page itself notes what it shows, because a key stays staged for only a few seconds.
_NOTE_THE_STAGED_KEY = """
new MutationObserver(() => {
  const keys = Object.fromEntries([...document.querySelectorAll("#keys li")].map(
    (row) => [row.dataset.kind, row.dataset.id]));
  if (keys.staged) window.whileStaged = [keys, rotate.ariaDisabled === "false"];
}).observe(document.body, { subtree: true, childList: true, attributes: true });
"""


class DemoPage:
    def __init__(self, browser, address):
        self.browser = browser
        browser.get(address)
        eventually(lambda: self.element("headline").text and self.activity())

    def element(self, name):
        return self.browser.find_element(By.ID, name)

    def type_name(self, name):
        self.element("user").clear()
        self.element("user").send_keys(name)

    def is_enabled(self, button):
        return self.element(button).get_dom_attribute("aria-disabled") == "false"

    def click(self, button):
        eventually(lambda: self.is_enabled(button))
        self.element(button).click()

    def outcome(self):
        eventually(lambda: self.is_enabled("register"))
        return self.element("headline").text

    def failure(self):
        script = "return document.querySelector('[data-tone=bad] #explanation')?.textContent ?? ''"
        return self.browser.execute_script(script)

    def press(self, button):
        self.click(button)
        return self.outcome()

    def register(self, name):
        self.type_name(name)
        return self.press("register")

    def hold_the_prompt(self):
        self.browser.execute_script(_HOLD_THE_PROMPT)

    def prompt_is_open(self):
        return self.browser.execute_script("return 'answerPrompt' in window")

    def answer_the_prompt(self):
        self.browser.execute_script("answerPrompt()")

    def rotate(self):
        """The keys while the new one was staged, and whether another rotation was offered then."""
        self.browser.execute_script(_NOTE_THE_STAGED_KEY)
        self.click("rotate")
        return eventually(lambda: self.browser.execute_script("return window.whileStaged"))

    def key_ids(self):
        """Each key's id, by its state."""
        return dict(self.browser.execute_script(_READ_ROWS, "#keys li", [".badge", "code"]))

    def activity(self):
        """The kind, detail and key id of each entry, newest first."""
        rows = self.browser.execute_script(
            _READ_ROWS, "#activity li", [".badge", ".detail", "code"]
        )
        return [
            [kind, re.sub(r"the handle \S+", "a handle", text), key] for kind, text, key in rows
        ]
