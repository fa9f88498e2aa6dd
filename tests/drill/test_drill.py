import pytest

from tests.drill.catalog import SCENARIOS


@pytest.mark.spread
@pytest.mark.timeout(300)
@pytest.mark.parametrize("name", SCENARIOS)
def test_the_short_form(folder, redis_servers, name):
    """It shares its machine with other tests, so it leaves the time limits to the full drill."""
    tally, passed = SCENARIOS[name](folder, redis_servers, 1000)
    assert passed, (len(tally.used), tally.failures, tally.replays, tally.note)
