"""Seals kept by real OpenBao, and by moto in place of AWS."""

import base64
import json

import pytest

from passkey_signer.errors import OperatorError
from passkey_signer.keys.keyfile import KeyFile
from passkey_signer.keys.keyring import Key
from passkey_signer.keys.seals.envelope import ServiceDownError
from passkey_signer.keys.seals.options import SealOptions
from passkey_signer.times import DAY, MINUTE
from tests.support.key_services import envelope_around, private_file
from tests.support.programs import eventually
from tests.support.shared_keys import HASH, World

pytestmark = pytest.mark.slow


@pytest.fixture(params=["transit", "aws"])
def seals(request):
    service = request.getfixturevalue(request.param)
    if request.param == "transit":
        return service.seals()
    return SealOptions(kms=(service.new_key(),)).load()


def test_each_write_has_a_new_data_key_and_opens_only_in_its_place(seals):
    first, second = (seals.seal(b"hunter2", b"here") for _ in range(2))
    wrapped = [base64.b64decode(json.loads(one)["ciphertext"])[:-35] for one in (first, second)]
    assert wrapped[0] != wrapped[1]
    assert seals.unseal(first, b"here") == b"hunter2"
    with pytest.raises(OperatorError, match="does not open"):
        seals.unseal(first, b"there")


def test_an_altered_envelope_is_no_outage(seals):
    envelope = json.loads(seals.seal(b"hunter2"))
    data = base64.b64decode(envelope["ciphertext"])
    flipped = [
        data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :] for at in (0, 3, 4, 70, len(data) - 1)
    ]
    for altered in (*flipped, data[:-1], data[:40], b"", bytes(40), b"\0\0\0\1\xff" + bytes(40)):
        text = json.dumps(envelope | {"ciphertext": base64.b64encode(altered).decode()})
        with pytest.raises(OperatorError, match="does not open"):
            seals.unseal(text)


def test_the_token_is_read_at_each_use_and_never_shown(transit, folder):
    token_file = private_file(folder / "token", token := transit.new_token())
    seals = transit.seals(kms_token_file=token_file)
    sealed = seals.seal(b"x")
    transit.admin.auth.token.revoke(token)
    for content, cause in ((token, "refused the token"), (f"{token}\nmore", "the token alone")):
        token_file.write_text(content)
        with pytest.raises(ServiceDownError, match=cause) as caught:
            seals.unseal(sealed)
        assert token not in str(caught.value)
    token_file.write_text(f"{transit.new_token()}\r\n")
    assert seals.unseal(sealed) == b"x"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kms": ("https://127.0.0.1/transit/keys/a",)}, "takes hcvault://"),
        ({"kms": ("hcvault://user:hunter2@127.0.0.1/transit/keys/a",)}, "takes hcvault://"),
        ({"kms": ("hcvault://https://127.0.0.1/transit/keys/a",)}, "with no https://"),
        ({"kms": ("hcvault://127.0.0.1:port/transit/keys/a",)}, "takes hcvault://"),
        ({"kms": ("aws-kms://my-key",)}, "takes hcvault://"),
        ({"kms_token_file": None}, "needs --seal-kms-token-file"),
        ({"kms_ca_file": "/nowhere"}, "cannot load --seal-kms-ca-file"),
    ],
)
def test_a_bad_setting_is_refused_at_once(transit, options, message):
    with pytest.raises(OperatorError, match=message) as caught:
        transit.seals(**options)
    assert "hunter2" not in str(caught.value)


def test_a_file_is_opened_once_and_so_outlasts_an_outage(transit, folder):
    file = KeyFile(folder / "keys.json", transit.seals())
    file.create([Key(secret="a")])
    before = file.read()
    with transit.down():
        assert file.read() == before
        with pytest.raises(ServiceDownError, match="sealed or down"):
            file.update(lambda _: [Key(secret="b")])
    assert KeyFile(file.path, transit.seals()).read() == before


def test_a_file_whose_key_version_was_retired_too_soon_opens_once_that_is_undone(transit, folder):
    now = 0
    file = KeyFile(folder / "keys.json", transit.seals(), lambda: now)
    file.create([Key(secret="a")])
    transit.rotate()
    transit.retire_old_versions()
    with pytest.raises(OperatorError, match="retired version"):
        file.read()
    transit.admin.secrets.transit.update_key_configuration("fleet", min_decryption_version=1)
    with pytest.raises(OperatorError, match="does not open"):  # Not asked again at every poll.
        file.read()
    now += MINUTE
    assert [key.secret for key in file.read()] == ["a"]


def test_shared_keys_through_an_outage_of_the_service(transit, redis_servers):
    server = redis_servers.single()
    with World(server.url) as world:
        host = world.host(transit.seals(lambda: world.now))
        world.run()
        before = world.live(host)
        with transit.down():
            server.admin.flushall()
            newcomer = world.host(transit.seals(lambda: world.now))
            world.now += 90 * DAY
            world.run()
            assert (world.live(host), world.live(newcomer)) == (before, [])
            assert server.admin.hlen(HASH) == 1
            assert "sealed or down. Automatic rotation keeps trying" in host.errors()[0]
            assert "sealed or down. The sidecar is not ready" in newcomer.errors()[0]
        world.run(15)
        assert world.live(host) == world.live(newcomer) != before
        assert host.errors() == newcomer.errors() == []


def test_a_sidecar_whose_service_is_down_starts_and_waits(transit, make_sidecar):
    sidecar = make_sidecar(*transit.flags)
    with transit.down():
        sidecar.start()
        eventually(lambda: "sealed or down" in sidecar.warnings)
        assert not sidecar.client.is_serving()
        assert not sidecar.keys_file.exists()
    eventually(sidecar.client.is_serving)
    assert sidecar.outcome(sidecar.issue()) == "OK"
    assert json.loads(sidecar.keys_file.read_text())["version"] == 2


def test_aws_seals_shared_keys_and_a_file_and_gives_way_to_another_key(
    aws, make_sidecar, redis_servers, folder
):
    old, new = (["--seal-kms", aws.new_key()] for _ in range(2))
    shared = ["--shared-keys", "--replay-store", redis_servers.single().url]
    sidecar = make_sidecar(*shared, *new)
    file = ["--keys-file", folder / "keys.json"]
    [key] = sidecar.json("keys", "init", *file, *old)["keys"]
    sidecar.run("keys", "import", *shared, *file, *old)
    sidecar.run("keys", "reseal", *shared, *new, *old)
    eventually(sidecar.start().client.is_serving)
    assert sidecar.client.issue_challenge().key_id == key["id"]


def test_the_service_hears_only_of_changes_and_of_what_does_not_open(transit, redis_servers):
    server, seals, calls = redis_servers.single(), transit.seals(), []
    unseal = seals.unseal
    seals.unseal = lambda *arguments: calls.append(1) or unseal(*arguments)
    with World(server.url) as world:
        world.store(transit.seals()).create([Key(secret="a", rotated_at=world.now)])
        world.host(seals)
        world.run(130)
        assert len(calls) == 1
        server.admin.hset(HASH, "junk", transit.seals().seal(b"for another place"))
        world.run(61)
        assert len(calls) == 4  # The junk twice, and the latest entry again after the change.


def test_junk_in_redis_stops_neither_a_rotation_nor_a_revocation(seals, redis_servers):
    server = redis_servers.single()
    with World(server.url) as world:
        host = world.host(seals)
        world.run()
        [first] = world.live(host)
        for number, junk in enumerate([b"", b"\xff", b"vault:v9:AAAA", b"vault:v1:" + b"A" * 80]):
            server.admin.hset(HASH, f"junk{number}", envelope_around(junk))
        world.now += 90 * DAY
        world.run()
        assert (host.errors(), host.unopened, len(world.live(host))) == ([], 4, 2)
        world.store(seals).revoke([first])
        world.run(1)
        assert first not in world.live(host)
