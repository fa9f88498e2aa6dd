import pytest

from tests.support.visitor import Visitor
from tests.support.websites import EXAMPLES, demo_site, example_site


@pytest.fixture(scope="module", params=[*EXAMPLES, "demo"])
def site(request, shared_sidecar):
    name = request.param
    with demo_site() if name == "demo" else example_site(name, shared_sidecar.socket) as running:
        yield running
        assert "Traceback" not in running.output


@pytest.fixture
def newcomer(site):
    return Visitor(site)


@pytest.fixture
def alice(site):
    """Registered, and signed out."""
    return Visitor(site).register().sign_out()


@pytest.fixture
def bob(site):
    """Registered, and signed in."""
    return Visitor(site).register()
