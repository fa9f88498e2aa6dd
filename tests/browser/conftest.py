import uuid

import pytest

from tests.browser.app_page import AppPage
from tests.support.chromium import authenticator, chromium
from tests.support.websites import example_site


@pytest.fixture(scope="module")
def shared_browser():
    with chromium() as running:
        yield running


@pytest.fixture
def name():
    """A user name that no other test uses, because a site may outlive the test."""
    return f"zoë-{uuid.uuid4().hex[:8]}"


@pytest.fixture
def browser(shared_browser):
    """A browser that has no passkey yet."""
    with authenticator(shared_browser):
        yield shared_browser


@pytest.fixture(scope="module")
def site(shared_sidecar):
    with example_site("python", shared_sidecar.socket) as running:
        yield running


@pytest.fixture
def app(browser, site, name):
    """Someone has a passkey, and is away from their device. Their page is freshly loaded."""
    page = AppPage(browser, site, name).register()
    page.set_present(False)
    yield page.load()
    assert page.read("requests.filter(({ others }) => others)") == [], "two requests were open"
