import pytest

from tests.support.shared_keys import World


@pytest.fixture
def server(redis_servers):
    return redis_servers.single()


@pytest.fixture
def world(server):
    with World(server.url) as world:
        yield world


@pytest.fixture
def host(world):
    host = world.host()
    world.run()
    return host
