import uuid

import pytest

from tests.browser.chromium import authenticator, chromium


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
