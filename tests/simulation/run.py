"""One seeded run: random events, the promises after each, and at the end a fleet that recovers.

Any number of hosts can have faults, and several at once, as long as two hosts stay healthy.
"""

import random

from passkey_signer.keys import defaults
from passkey_signer.times import DAY, HOUR, MINUTE, SECOND, format_duration
from tests.simulation import stand_ins
from tests.simulation.fleet import CLOCK_SKEW, TTL, Fleet
from tests.simulation.promises import (
    CATCH_UP,
    LEAD_IS_MEASURED,
    BrokenPromiseError,
    Promises,
    expect,
)

STEPS = 50
_MAX_HOSTS = 6
_ERRORS = [5 * SECOND, 90 * SECOND, HOUR, 25 * HOUR, 2 * DAY, 365 * DAY]
_WAITS = [11 * MINUTE, 11 * MINUTE, 7 * HOUR, DAY, 2 * DAY, 91 * DAY]
# A sidecar opens its entries again every ten minutes, and reseals those that no longer open.
_RESEALED_BY_SIDECARS = 11 * MINUTE
_LOGIN_TIMES = [3 * SECOND, 5 * SECOND, 8 * SECOND, MINUTE]
_HISTORY_SHOWN = 15


def simulate(seed, steps=STEPS):
    """Returns how often each promise was checked."""
    dice = random.Random(seed)
    with Fleet(dice) as fleet:
        run = Run(fleet, dice)
        try:
            run.start()
            for _ in range(steps):
                run.step()
            # A generator of its own, so that the steps above stay the same for every old seed.
            run.redis_runs_ahead(random.Random(f"Redis runs ahead {seed}"))
            run.recover()
        except BrokenPromiseError as error:
            history = "\n  ".join(run.history[-_HISTORY_SHOWN:])
            raise BrokenPromiseError(
                f"seed {seed} broke promise {error}\nThe last steps:\n  {history}"
            ) from None
    return run.promises.checks


class Run:
    def __init__(self, fleet, dice):
        self.fleet, self.dice = fleet, dice
        self.promises = Promises(fleet, dice)
        self.history = []
        self._copies = []
        self._resealed_under = 1
        self._retired_at = 0
        fleet.after_work = self.promises.check_revocations

    def start(self):
        for clock_error in (-3000, 0, 3000, 0):
            self.fleet.join(clock_error)
            self.fleet.run(self.dice.randrange(SECOND))
        self.fleet.run(8 * SECOND)

    def step(self):
        self._copies.append(self.fleet.redis.copy())
        events, weights = zip(*_EVENTS.items(), strict=True)
        [event] = self.dice.choices(events, weights)
        event(self)
        self.promises.check_all()
        self._pause(self.dice.choice([0, 0, 300, 2 * SECOND, 5 * SECOND, 35 * SECOND]))

    def redis_runs_ahead(self, dice):
        """Slow logins, around the offsets at which Redis starts to drop a live token's record."""
        anywhere = [dice.randrange(SECOND, 2 * (CLOCK_SKEW + TTL)) for _ in range(2)]
        edges = [
            at + dice.randint(-6 * SECOND, 2 * SECOND) for at in (CLOCK_SKEW, CLOCK_SKEW + TTL)
        ]
        for offset in sorted(anywhere + edges):
            self._set_redis_clock(offset)
            for pause in (0, LEAD_IS_MEASURED + 1, dice.choice(_LOGIN_TIMES)):
                self._pause(pause)

    def recover(self):
        fleet, promise = self.fleet, "to recover"
        self._note("every fault ends")
        for host in fleet.hosts:
            host.paused, host.clock_error = False, 0
            self._may_be_behind(host, CATCH_UP)
        fleet.key_service.refused.clear()
        fleet.redis_clock_error = 0
        self.promises.records_lost()
        self._wait(_RESEALED_BY_SIDECARS)
        newcomer = fleet.join()
        fleet.run(3 * SECOND)
        expect(newcomer.ready, promise, f"a new host is not ready: {newcomer.says()}")
        self._wait(defaults.ACTIVATE_IN)
        before = newcomer.issue().key_id
        self._wait(defaults.PERIOD + DAY)  # A key may be dated up to a day ahead.
        self._wait(defaults.ACTIVATE_IN + MINUTE)
        signing = {host.issue().key_id for host in fleet.hosts}
        expect(len(signing) == 1 and before not in signing, promise, "the keys do not rotate")
        for host in fleet.hosts:
            expect(not host.keys.errors(), promise, f"{host} still says: {host.says()}")

    def time_passes(self):
        self._wait(self.dice.choice(_WAITS))

    def host_joins(self):
        if len(self.fleet.hosts) >= _MAX_HOSTS:
            return
        host = self.fleet.join(self._clock_error(chance=0.2))
        self._note(f"{host} joins, {_off_by(host.clock_error)}")

    def host_leaves(self):
        if host := self._spare_host():
            self._note(f"{host} leaves")
            self.fleet.leave(host)

    def host_pauses_or_resumes(self):
        if host := self._spare_host():
            host.paused = not host.paused
            self._note(f"{host} {'pauses' if host.paused else 'resumes'}")
            self._may_be_behind(host, CATCH_UP)

    def host_clock_steps(self):
        if host := self._spare_host():
            host.clock_error = self._clock_error(chance=0.8)
            self._note(f"the clock of {host} is {_off_by(host.clock_error)}")
            if self.dice.random() < 0.3:
                self.fleet.run(3 * SECOND)
                host.clock_error = 0
                self._note("3s later, that clock is right")
            self._may_be_behind(host, CATCH_UP)

    def redis_clock_steps(self):
        # Never by the same amount as a host: nothing could tell that from the true time.
        is_wrong = self.fleet.redis_clock_error
        self._set_redis_clock(0 if is_wrong else 3 * self._clock_error(chance=1))

    def redis_loses_data(self):
        self.fleet.redis.load(self._old_copy("Redis goes back to"))

    def redis_moves(self):
        if host := self._spare_host():
            redis = self.fleet.redis
            old, copy = redis.node, self._old_copy(f"{host} stays on the old node; the new has")
            redis.move(copy, left_behind=host.name)
            old.is_replica = self.dice.random() < 0.5
            self._may_be_behind(host, MINUTE)

    def key_service_refuses_or_accepts(self):
        if host := self._spare_host():
            refused = self.fleet.key_service.refused
            refused ^= {host.name}
            self._note(f"the key service {'refuses' if host.name in refused else 'accepts'} {host}")
            self._may_be_behind(host, CATCH_UP)

    def operator_reseals(self):
        self.fleet.key_service.latest += 1
        self._note("the service's key gets a new version")
        if isinstance(self._command("reseal"), dict):
            self._resealed_under = self.fleet.key_service.latest

    def operator_retires_versions(self):
        if self.fleet.key_service.oldest < self._resealed_under:
            self.fleet.key_service.oldest = self._resealed_under
            self._retired_at = self.fleet.now
            self._note("old versions of the service's key are retired")

    def operator_rotates(self):
        self._command("rotate")

    def operator_revokes(self):
        promises = self.promises
        live = sorted(set.intersection(*(host.live() for host in promises.healthy())))
        ids = self.dice.sample(live, self.dice.randint(1, len(live)))
        holders = {i: {host for host in promises.connected() if i in host.live()} for i in ids}
        result = self._command("revoke", *ids)
        if isinstance(result, dict):
            promises.revoked(ids, holders)
        else:
            about_the_service = "refused the token" in result or "is retired" in result
            expect(about_the_service, "4, revoking works", result)

    def _command(self, *words):
        """From a host or a laptop. Sometimes Redis loses its data before the command has ended."""
        fleet, dice = self.fleet, self.dice
        host = dice.choice([*fleet.hosts, None, None])
        caller, error = (
            (host.name, host.clock_error) if host else ("laptop", self._clock_error(0.6))
        )
        self._note(f"keys {' '.join(words)} on {caller}, {_off_by(error)}")
        lose_at = [fleet.now + dice.randrange(5 * SECOND)] * (dice.random() < 0.2)

        def after_work():
            if lose_at and fleet.now >= lose_at[0]:
                lose_at.clear()
                self.redis_loses_data()
            self.promises.check_revocations()

        fleet.after_work = after_work
        result = fleet.command(*words, caller=caller, clock_error=error)
        fleet.after_work = self.promises.check_revocations
        if isinstance(result, str):
            self._note(f"it fails: {result}")
        else:
            self.promises.command_reported(result)
        return result

    def _pause(self, duration):
        """The tokens that were issued before the pause are verified after it."""
        self._note(f"{format_duration(duration)} pass")
        self.fleet.run(duration)
        self.promises.check_all()
        for exited_at, error in self.fleet.exits:
            expect(exited_at < self._retired_at + _RESEALED_BY_SIDECARS, "to start", error)
        self.fleet.exits.clear()

    def _set_redis_clock(self, error):
        if error < self.fleet.redis_clock_error:
            self.promises.records_lost()
        self.fleet.redis_clock_error = error
        self.promises.redis_clock_set_at = self.fleet.now
        self._note(f"Redis' clock is {_off_by(error)}")

    def _wait(self, duration):
        self._note(f"{format_duration(duration)} pass")
        self.fleet.run(CATCH_UP)  # Real hosts would not sleep through the time that is skipped.
        connected = self.promises.connected()
        self.fleet.skip(duration)
        for host in set(self.fleet.hosts) - set(connected):
            self._may_be_behind(host, CATCH_UP)
        self.fleet.run(2 * CATCH_UP)
        self.promises.check_all()
        self.promises.check_agreement()

    def _spare_host(self):
        healthy = self.promises.healthy()
        spare = [host for host in self.fleet.hosts if len(healthy) > 2 or host not in healthy]
        return self.dice.choice(spare) if spare else None

    def _may_be_behind(self, host, duration):
        until = self.promises.behind_until
        until[host] = max(until[host], self.fleet.now + duration)

    def _clock_error(self, chance):
        wrong = self.dice.random() < chance
        return self.dice.choice(_ERRORS) * self.dice.choice([-1, 1]) * wrong

    def _old_copy(self, words):
        self.promises.records_lost()
        if self.dice.random() < 0.4:
            self._note(f"{words} nothing")
            return stand_ins.Node()
        age = self.dice.randrange(len(self._copies))
        self._note(f"{words} the data of {age} steps ago")
        return self._copies[-1 - age]

    def _note(self, text):
        self.history.append(text)


def _off_by(error):
    if not error:
        return "on time"
    return f"{format_duration(abs(error))} {'ahead' if error > 0 else 'behind'}"


_EVENTS = {
    Run.time_passes: 4,
    Run.host_joins: 4,
    Run.host_leaves: 2,
    Run.host_pauses_or_resumes: 2,
    Run.host_clock_steps: 3,
    Run.redis_clock_steps: 1,
    Run.redis_loses_data: 3,
    Run.redis_moves: 1,
    Run.key_service_refuses_or_accepts: 2,
    Run.operator_reseals: 2,
    Run.operator_retires_versions: 2,
    Run.operator_rotates: 2,
    Run.operator_revokes: 3,
}
