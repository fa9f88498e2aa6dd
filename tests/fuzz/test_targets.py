"""CI does not fuzz, so this test notices when a change of the code breaks a fuzzer's target."""

import pytest

from tests.fuzz.targets import TARGETS


@pytest.mark.parametrize("name", TARGETS)
def test_a_target_passes_its_checks_on_its_own_seeds(name):
    target, seeds = TARGETS[name]
    assert seeds
    for seed in seeds:
        target(seed)
