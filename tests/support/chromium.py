"""Headless Chromium, with a virtual authenticator in place of a fingerprint reader."""

import os
from contextlib import contextmanager

from selenium import webdriver
from selenium.webdriver.common.virtual_authenticator import VirtualAuthenticatorOptions

from tests.support.programs import require

_FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-dev-shm-usage",
    "--no-first-run",
    # The tests need nothing but this machine.
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1",
]


@contextmanager
def chromium():
    options = webdriver.ChromeOptions()
    options.binary_location = require("chromium")
    for flag in _FLAGS:
        options.add_argument(flag)
    if os.geteuid() == 0:
        options.add_argument("--no-sandbox")  # Chromium refuses to start as root without it.
    # Given a driver, Selenium downloads none.
    with webdriver.Chrome(options, webdriver.ChromeService(require("chromedriver"))) as browser:
        browser.set_window_size(1120, 1000)
        yield browser


def plug_in(browser, extensions=()):
    """A device with no passkey. It answers every request at once, autofill's too."""
    options = VirtualAuthenticatorOptions(
        transport=VirtualAuthenticatorOptions.Transport.INTERNAL,
        has_resident_key=True,
        has_user_verification=True,
        is_user_verified=True,
    )
    if extensions:  # Selenium's options have no field for these.
        settings = options.to_dict() | {"protocol": "ctap2_1", "extensions": list(extensions)}
        options.to_dict = lambda: settings
    browser.add_virtual_authenticator(options)


def set_present(browser, present):
    """While its user is away, the device leaves requests open."""
    settings = {"authenticatorId": browser.virtual_authenticator_id, "enabled": present}
    browser.execute_cdp_cmd("WebAuthn.setAutomaticPresenceSimulation", settings)


@contextmanager
def authenticator(browser, extensions=()):
    plug_in(browser, extensions)
    try:
        yield
    finally:
        browser.get("about:blank")
        browser.execute_cdp_cmd("Network.clearBrowserCookies", {})
        browser.remove_virtual_authenticator()
