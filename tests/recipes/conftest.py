import pytest

from tests.browser.chromium import authenticator, chromium

pytest.register_assert_rewrite("tests.recipes.checks")


@pytest.fixture(scope="module")
def shared_browser():
    with chromium() as running:
        yield running


@pytest.fixture
def browser(shared_browser):
    """A browser that has no passkey yet."""
    with authenticator(shared_browser):
        yield shared_browser
