"""Each framework's test file has its own `make_site`, which takes a port and variables."""

import pytest

from tests.recipes import servers
from tests.recipes.projects import ORIGINS, settings
from tests.support.chromium import authenticator, chromium
from tests.support.programs import free_port

pytest.register_assert_rewrite("tests.recipes.checks", "tests.recipes.browser_checks")


@pytest.fixture(scope="module")
def mariadb():
    with servers.mariadb() as running:
        yield running


@pytest.fixture(scope="module")
def proxy_port():
    return free_port()


@pytest.fixture(scope="module")
def site(make_site, shared_sidecar, proxy_port):
    port = free_port()
    origins = [f"http://localhost:{port}", f"http://localhost:{proxy_port}"]
    with make_site(port, **settings("localhost", origins), **shared_sidecar.env) as running:
        yield running


@pytest.fixture(scope="module")
def public_site(make_site, shared_sidecar):
    """Has the docs' settings, as behind a proxy that ends TLS. It listens only on loopback."""
    variables = settings(top_origins=["https://shop.example.com"]) | shared_sidecar.env
    with make_site(free_port(), ORIGIN=ORIGINS[0], **variables) as running:
        yield running


@pytest.fixture
def proxied_site(site, proxy_port, folder):
    with servers.nginx(folder, proxy_port, site.port) as running:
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
