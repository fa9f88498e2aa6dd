"""What the drill puts a fleet through. Each takes a size, and returns its tally and its verdict."""

import threading
from concurrent.futures import ThreadPoolExecutor

from passkey_signer.times import MINUTE
from tests.drill.fleet import Fleet

SCENARIOS = {}


def scenario(name):
    return lambda function: SCENARIOS.setdefault(name, function)


def _rotations(folder, redis, logins, activate_in):
    """Returns the tally, and whether hosts were ever signing with different keys."""
    rounds, disagreed = max(1, logins // 4000), False
    step = logins // (5 * rounds) + 1
    with Fleet(folder, "--replay-store", redis.single().url) as fleet, fleet.under_load():
        for _ in range(rounds):
            fleet.operator.run("keys", "rotate", "--activate-in", activate_in)
            for host in fleet.hosts:
                fleet.deliver_keys(host)
                fleet.after_logins(step)
            # First to just before the switch, which only the fastest clock has reached.
            for wait in (10 * MINUTE - 1500, 30_000):
                fleet.advance(wait)
                disagreed |= len({host.client.issue_challenge().key_id for host in fleet.hosts}) > 1
                fleet.after_logins(step)
    return fleet.tally, disagreed


@scenario("staged rotations")
def staged_rotations(folder, redis, logins):
    tally, disagreed = _rotations(folder, redis, logins, "10m")
    return tally, disagreed and not tally.failures and not tally.replays


@scenario("control: one-step rotations")
def one_step_rotations(folder, redis, logins):
    tally, _ = _rotations(folder, redis, logins, "0s")
    return tally, set(tally.failures) == {"INVALID_SIGNATURE"} and not tally.replays


@scenario("tokens raced on all hosts")
def races(folder, redis, logins):
    together, exactly_one = threading.Barrier(30), True
    with (
        Fleet(folder, "--replay-store", redis.single().url) as fleet,
        ThreadPoolExecutor(30) as pool,
    ):

        def verify(host, login):
            together.wait()
            return host.outcome(login)

        for _ in range(logins // 100):
            login = fleet.hosts[0].issue()
            outcomes = list(pool.map(verify, fleet.hosts * 10, [login] * 30))
            exactly_one &= sorted(outcomes) == ["OK"] + ["REPLAYED"] * 29
            fleet.tally.used += [login] * ("OK" in outcomes)
            fleet.tally.replays += max(0, outcomes.count("OK") - 1)
    return fleet.tally, exactly_one
