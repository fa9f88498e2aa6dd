"""The quick run. The other tests show that it notices when a defence is taken away."""

from unittest.mock import patch

import pytest

from passkey_signer.keys.shared.clock import FleetClock
from passkey_signer.keys.shared.entries import Entries
from passkey_signer.redislink.generation import Generation
from tests.simulation.promises import BrokenPromiseError
from tests.simulation.run import simulate


@pytest.mark.parametrize("seed", [*range(8), 110])
def test_the_fleet_keeps_its_promises(seed):
    checks = simulate(seed)
    assert min(checks["1"], checks["2"], checks["once"]) > 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("owner", "name", "replacement"),
    [
        (FleetClock, "record", lambda self, _: setattr(self, "redis", self.own)),
        (Entries, "restore", lambda *_: None),
        (Entries, "_note_proofs", lambda _: None),
        (Generation, "current", lambda _: 0),
    ],
    ids=["Redis' time", "restoring", "proofs of revocation", "reconnecting"],
)
def test_a_missing_defence_breaks_a_promise(owner, name, replacement):
    with (
        patch.object(owner, name, replacement),
        pytest.raises(BrokenPromiseError, match=r"seed \d+ broke promise .*\nThe last steps"),
    ):
        list(map(simulate, range(40)))
