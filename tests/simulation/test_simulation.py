"""The quick run. The other tests show that it notices when a defence is taken away."""

from collections import Counter
from unittest.mock import patch

import pytest

from passkey_signer.keys.shared.clock import FleetClock
from passkey_signer.keys.shared.entries import Entries
from passkey_signer.redislink.generation import Generation
from passkey_signer.replay.redis import RedisStore
from tests.simulation import __main__ as long_run
from tests.simulation.fleet import CLOCK_SKEW, TTL
from tests.simulation.promises import BrokenPromiseError
from tests.simulation.run import simulate

ONCE_FAILED = [110, 1000073, 1000118, 5000569, 5000570, 73000123, 73000190, 91001456]
"""A change in the code's timing changes a seed's run, so test_stories.py keeps the causes."""


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(s, marks=pytest.mark.slow) for s in (1, 2, 3, 4, *ONCE_FAILED))]
)
def test_the_fleet_keeps_its_promises(seed):
    checks = simulate(seed)
    assert [promise for promise in ("1", "2", "3", "4", "once") if not checks[promise]] == []


def test_the_long_run_starts_at_a_new_seed_and_names_a_seed_that_fails(capsys):
    def run(*arguments):
        with (
            patch("sys.argv", ["simulation", *arguments]),
            patch.object(long_run, "simulate", side_effect=[KeyError(), Counter()]) as seeds,
            pytest.raises(SystemExit, match="ONCE_FAILED"),
        ):
            long_run.main()
        first, second = (call.args[0] for call in seeds.call_args_list)
        printed = capsys.readouterr().out
        assert f"--first-seed {first} --count 2" in printed
        assert (f"seed {first} crashed" in printed, second) == (True, first + 1)
        return first

    assert run("--count=2") != run("--count=2")
    assert run("--count=2", "--first-seed=7") == 7


def only_for_tokens_that_expire_at_once(store, now, clock_lead=RedisStore.clock_lead):
    lead = clock_lead(store, now)
    return lead if lead > CLOCK_SKEW + TTL else 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("owner", "name", "replacement"),
    [
        (FleetClock, "record", lambda self, _: setattr(self, "redis", self.own)),
        (Entries, "restore", lambda *_: None),
        (Entries, "_note_proofs", lambda _: None),
        (Generation, "current", lambda _: 0),
        (RedisStore, "clock_lead", only_for_tokens_that_expire_at_once),
    ],
    ids=["Redis' time", "restoring", "proofs of revocation", "reconnecting", "a small lead"],
)
def test_a_missing_defence_breaks_a_promise(owner, name, replacement):
    with (
        patch.object(owner, name, replacement),
        pytest.raises(BrokenPromiseError, match=r"seed \d+ broke promise .*\nThe last steps"),
    ):
        list(map(simulate, range(40)))
