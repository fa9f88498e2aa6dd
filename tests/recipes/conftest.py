import pytest

from tests.support.chromium import authenticator, chromium
from tests.support.programs import free_port

pytest.register_assert_rewrite("tests.recipes.checks")


@pytest.fixture(scope="module")
def site(make_site, shared_sidecar):
    """Each test file has its own `make_site`, which takes a port and variables."""
    port = free_port()
    with make_site(port, ORIGIN=f"http://localhost:{port}", **shared_sidecar.env) as running:
        yield running


@pytest.fixture(scope="module")
def shared_browser():
    with chromium() as running:
        yield running


@pytest.fixture
def browser(shared_browser):
    """A browser that has no passkey yet."""
    with authenticator(shared_browser):
        yield shared_browser
