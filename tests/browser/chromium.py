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


@contextmanager
def authenticator(browser):
    browser.add_virtual_authenticator(
        VirtualAuthenticatorOptions(
            transport=VirtualAuthenticatorOptions.Transport.INTERNAL,
            has_resident_key=True,
            has_user_verification=True,
            is_user_verified=True,
        )
    )
    try:
        yield
    finally:
        browser.get("about:blank")
        browser.remove_virtual_authenticator()
