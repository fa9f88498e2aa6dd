"""Rolling changes of key source and seal, as docs/rotation.md describes them."""

import json

from passkey_signer.keys.rotation import new_secret
from tests.drill.fleet import deadline_for
from tests.drill.scenarios import scenario
from tests.drill.shared_keys import clean
from tests.drill.shared_keys_fleet import SCHEDULE, SharedFleet, until_ready
from tests.support import key_services
from tests.support.programs import eventually

LONG_AGO = 1_600_000_000


def _fleet(folder, redis, logins):
    return SharedFleet(folder, redis, redis.with_fake_clock().single().url, deadline_for(logins))


@scenario("shared: from variables, and back")
def variables(folder, redis, logins):
    env = {
        "PASSKEY_CHALLENGE_SECRETS": json.dumps([{"secret": new_secret(), "rotatedAt": LONG_AGO}])
    }
    with _fleet(folder, redis, logins) as fleet:
        fleet.join(2, *fleet.redis, env=env)
        with fleet.under_load():
            fleet.hosts[0].run("keys", "import", *fleet.shared)
            fleet.roll(*fleet.shared, *SCHEDULE)
            waited = len(fleet.keys("list")["keys"]) == 1
            fleet.switch(fleet.stage())
            back = {"PASSKEY_CHALLENGE_SECRETS": json.dumps(fleet.plain_export())}
            fleet.roll(*fleet.redis, env=back)
    return fleet.tally, waited and clean(fleet.tally)


@scenario("shared: from a file, and back")
def key_file(folder, redis, logins):
    old, new = (["--keys-file", folder / name] for name in ("old.json", "new.json"))
    with _fleet(folder, redis, logins) as fleet:
        for command in ("init", "rotate"):
            fleet.operator.run("keys", command, *old)
        fleet.join(2, *fleet.redis, *old)
        with fleet.under_load():
            fleet.keys("import", *old)
            fleet.roll(*fleet.shared)
            fleet.switch(fleet.hosts[0].client.get_status().keys[0])
            fleet.keys("export", *new)
            fleet.roll(*fleet.redis, *new, *fleet.seal)
    return fleet.tally, clean(fleet.tally)


def _reseal(fleet, *seals):
    """Returns once every host has read the result."""
    fleet.seal = [flag for seal in seals for flag in seal]
    fleet.keys("reseal")
    for host in fleet.hosts:
        for _ in range(2):
            read_at = host.client.get_status().keys_read_time
            eventually(lambda h=host, at=read_at: h.client.get_status().keys_read_time != at)


def _unopened(fleet):
    return sum(host.client.get_status().unopened_key_entries for host in fleet.hosts)


@scenario("shared: another seal key")
def seal_key(folder, redis, logins):
    with _fleet(folder, redis, logins) as fleet:
        old, new = fleet.seal, fleet.new_seal("new")
        fleet.join(2, *fleet.shared)
        with fleet.under_load():
            fleet.roll("--shared-keys", *fleet.redis, *old, *new)
            _reseal(fleet, new, old)
            fleet.roll("--shared-keys", *fleet.redis, *new)
        old_opens = fleet.operator.run(
            "keys", "list", "--shared-keys", *fleet.redis, *old, check=False
        )
        return fleet.tally, old_opens.returncode == 1 and not _unopened(fleet) and clean(
            fleet.tally
        )


@scenario("shared: to transit, rotated, down")
def transit(folder, redis, logins):
    with (
        key_services.transit(folder / "bao") as bao,
        _fleet(folder, redis, logins) as fleet,
    ):
        fleet.join(2, *fleet.shared)
        with fleet.under_load():
            fleet.roll(*fleet.shared, *bao.flags)
            _reseal(fleet, bao.flags, fleet.seal)
            fleet.seal = bao.flags
            fleet.roll(*fleet.shared, *SCHEDULE)

            bao.rotate()
            _reseal(fleet, bao.flags)
            bao.retire_old_versions()
            fleet.join(1, *fleet.shared, *SCHEDULE)

            with bao.down():
                waiting = fleet.make(*fleet.shared, *SCHEDULE).start()
                fleet.advance(21 * 60_000)  # A rotation is now due, and needs the service.
                everyone = (*fleet.hosts, waiting)
                eventually(lambda: all("sealed or down" in host.warnings for host in everyone))
                waited = not waiting.client.is_serving()
                fleet.after_logins(50)
            fleet.hosts = [*fleet.hosts, until_ready(waiting)]
            eventually(lambda: waiting.client.get_status().keys[0].state == "staged")
            eventually(fleet.agreed)
            fleet.switch(waiting.client.get_status().keys[0])
        return fleet.tally, waited and not _unopened(fleet) and clean(fleet.tally)
