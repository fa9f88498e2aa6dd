"""Takes the README's picture: `python -m tests.browser.screenshot docs/demo.png`."""

import base64
import sys
from pathlib import Path

from tests.browser.demo_page import DemoPage
from tests.support.chromium import authenticator, chromium
from tests.support.programs import eventually
from tests.support.websites import demo_site


def stage(page):
    page.register("alice")
    page.rotate()
    page.hold_the_prompt()
    page.press("sign-out")  # Autofill begins a sign-in, under the old key.
    eventually(lambda: "previous" in page.key_ids())
    page.answer_the_prompt()
    eventually(lambda: page.outcome() == "Signed in as alice")
    page.press("replay")
    page.element("who").click()  # Moves the pointer off the buttons.


def capture(browser, *, width, scale):
    def resize(height):
        size = {"width": width, "height": height, "deviceScaleFactor": scale, "mobile": False}
        browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)

    browser.execute_cdp_cmd("Emulation.setScrollbarsHidden", {"hidden": True})
    resize(1000)
    resize(browser.execute_script("return document.body.offsetHeight"))
    return base64.b64decode(browser.execute_cdp_cmd("Page.captureScreenshot", {})["data"])


if __name__ == "__main__":
    with demo_site() as site, chromium() as browser, authenticator(browser):
        stage(DemoPage(browser, site.origin))
        Path(sys.argv[1]).write_bytes(capture(browser, width=1120, scale=1.5))
