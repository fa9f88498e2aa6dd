"""When a running sidecar calls its key service: the probe, and the back-off after a failure."""

import signal
from functools import partial
from itertools import pairwise

import pytest

from passkey_signer.keys.keyfile import KeyFile
from passkey_signer.keys.keyring import Key
from passkey_signer.keys.manager import KeyManager
from passkey_signer.keys.rotation import Policy, new_secret
from passkey_signer.keys.seals.envelope import Seals, ServiceDownError
from passkey_signer.keys.sources import Source
from passkey_signer.telemetry import key_metrics
from passkey_signer.times import DAY
from tests.support.key_services import private_file
from tests.support.programs import eventually

pytestmark = pytest.mark.slow

NOW = 1_800_000_000_000


class Host:
    """A sidecar's key manager on a sealed key file. Its wall clock stands still."""

    def __init__(self, path, seals, stopwatch, *, rotates=True):
        self.stopwatch, self.now = stopwatch, NOW
        file = KeyFile(path, seals)
        source = Source("keys-file", file.read(), file, seals=seals)
        policy = Policy(every=90 * DAY if rotates else None)
        self.manager = KeyManager(source, policy=policy, strict=False, clock=lambda: self.now)

    def run(self, seconds):
        for _ in range(seconds):
            self.stopwatch.seconds += 1
            self.manager.refresh()

    def warnings(self):
        return " ".join(self.manager.warnings())

    def up(self):
        metrics = key_metrics.collect(self.manager, self.manager.failures, self.now)
        [family] = (m for m in metrics if m.name == "passkey_signer_key_service_up")
        return [sample.value for sample in family.samples]


def new_keys():
    return [Key(secret=new_secret(), rotated_at=NOW)]


def replace_keys(file):
    file.update(lambda _: new_keys())
    return file.read()


class FakeClient:
    """Records the calls. Its wrapped key is the data key."""

    def __init__(self, stopwatch):
        self.calls, self.refused, self._stopwatch = [], set(), stopwatch

    def wrap(self, data_key):
        return self._call("wrap", data_key)

    def unwrap(self, wrapped, known_good):
        return self._call("unwrap", wrapped)

    def credentials_version(self):
        return None

    def warnings(self, known_good):
        return []

    def times(self, operation):
        return [at for at, called in self.calls if called == operation]

    def _call(self, operation, data):
        self.calls.append((self._stopwatch() / 1000, operation))
        if operation in self.refused:
            raise ServiceDownError("refuses")
        return data


@pytest.fixture
def fake(folder, stopwatch):
    """Gives a host with that many services, their clients, and the key file as a command has it."""
    kms = pytest.importorskip("passkey_signer.keys.seals.kms")

    def make(services=1):
        file = KeyFile(folder / "keys", Seals([kms.KeyService("", FakeClient(int), int)]))
        file.create(new_keys())
        clients = [FakeClient(stopwatch) for _ in range(services)]
        seals = Seals([kms.KeyService(f"fake{n}", c, stopwatch) for n, c in enumerate(clients)])
        return Host(file.path, seals, stopwatch), clients, file

    return make


def test_probes_come_about_every_ten_minutes_and_not_in_step(fake):
    host, [client], _ = fake()
    host.run(7200)
    first, *_ = times = client.times("wrap")
    gaps = [later - earlier for earlier, later in pairwise(times)]
    assert 48 <= first <= 73
    assert len(gaps) >= 9
    assert 480 <= min(gaps) < max(gaps) <= 721


def test_a_round_reads_the_keys_first_and_probes_one_service_at_most(fake, stopwatch):
    host, clients, file = fake(services=2)
    keys = replace_keys(file)
    in_service = []
    clients[0].wrap = lambda key: in_service.append(host.manager.keyring().keys) or key
    stopwatch.seconds += 100
    host.run(1)
    assert (in_service, clients[1].calls) == ([tuple(keys)], [])
    host.run(1)
    assert len(clients[1].calls) == 2


def test_retries_back_off_with_jitter_up_to_half_a_minute(fake):
    host, [client], file = fake()
    client.refused, client.calls = {"wrap", "unwrap"}, []
    keys = replace_keys(file)
    host.run(600)
    gaps = [later - earlier for (earlier, _), (later, _) in pairwise(client.calls)]
    assert gaps[0] == 1
    assert 15 <= min(gaps[5:]) < max(gaps) <= 30
    assert "fake0 refuses. The last good keys stay" in host.manager.errors()[0]
    assert (host.warnings(), host.up()) == ("", [0])  # The error has said it already.
    client.refused = set()
    host.run(30)
    assert (list(host.manager.keyring().keys), host.manager.problems()) == (keys, [])
    assert host.up() == [1]


def test_an_operator_can_end_the_back_off(fake):
    host, [client], file = fake()
    client.refused = {"unwrap"}
    keys = replace_keys(file)
    host.run(100)
    client.refused = set()
    host.manager.retry_now()
    host.manager.refresh()
    assert (list(host.manager.keyring().keys), host.manager.problems()) == (keys, [])


@pytest.mark.parametrize("failing", ["probe", "rotation"])
def test_a_revocation_does_not_wait_for_what_else_failed(fake, failing):
    host, [client], file = fake()
    if failing == "probe":
        client.refused = {"wrap", "unwrap"}
    else:
        client.refused, host.now = {"wrap"}, NOW + 91 * DAY
    host.run(300)
    assert host.up() == [0]
    client.refused = {"wrap"}
    keys = replace_keys(file)
    host.manager.refresh()
    assert list(host.manager.keyring().keys) == keys


@pytest.fixture
def real(transit, folder, stopwatch):
    """Gives a host on real OpenBao, with this token."""

    def make(token, **options):
        KeyFile(folder / "keys", transit.seals()).create(new_keys())
        seals = transit.seals(stopwatch, kms_token_file=private_file(folder / "token", token))
        return Host(folder / "keys", seals, stopwatch, **options)

    return make


def test_a_dead_token_is_noticed_and_a_new_one_counts_at_once(real, transit, folder):
    host = real(token := transit.new_token())
    host.run(100)
    assert (host.manager.problems(), host.up()) == ([], [1])
    transit.admin.auth.token.revoke(token)
    host.run(720)
    assert "refused the token" in host.warnings()
    assert token not in host.warnings()
    assert (host.manager.errors(), host.up()) == ([], [0])
    (folder / "token").write_text(transit.new_token())
    host.manager.refresh()
    assert (host.manager.problems(), host.up()) == ([], [1])


@pytest.mark.parametrize("rotates", [False, True])
def test_only_a_sidecar_that_rotates_must_be_allowed_to_encrypt(real, transit, rotates):
    policy = 'path "transit/decrypt/fleet" { capabilities = ["update"] }'
    transit.admin.sys.create_or_update_policy("reader", policy)
    host = real(transit.new_token("reader"), rotates=rotates)
    host.run(100)
    assert ("update transit/encrypt/fleet" in host.warnings()) == rotates
    assert host.up() == [not rotates]


def test_a_version_that_was_retired_too_soon_is_noticed_and_the_advice_works(real, transit, folder):
    host = real(transit.new_token())
    transit.rotate()
    transit.retire_old_versions()
    host.run(100)
    assert "no longer decrypts the stored keys: it needs a retired version" in host.warnings()
    configure = partial(transit.admin.secrets.transit.update_key_configuration, "fleet")
    configure(min_decryption_version=1)
    KeyFile(folder / "keys", transit.seals()).reseal()
    transit.retire_old_versions()
    host.run(1)
    assert (host.manager.problems(), host.up()) == ([], [1])


@pytest.mark.parametrize("shared", [False, True])
def test_a_real_sidecar_probes_on_sighup_and_goes_on_serving(
    transit, make_sidecar, redis_servers, folder, shared
):
    token_file = private_file(folder / "token", token := transit.new_token())
    flags = [*transit.flags, "--seal-kms-token-file", token_file]
    flags += ["--shared-keys", "--replay-store", redis_servers.single().url] * shared
    sidecar = make_sidecar(*flags, "--metrics-address", "127.0.0.1:0").start()
    eventually(sidecar.client.is_serving)
    transit.admin.auth.token.revoke(token)
    sidecar.process.send_signal(signal.SIGHUP)
    eventually(lambda: "refused the token" in sidecar.warnings)
    assert sidecar.metric("key_service_up", uri=transit.uri) == 0
    assert sidecar.outcome(sidecar.issue()) == "OK"
    token_file.write_text(transit.new_token())
    eventually(lambda: sidecar.metric("key_service_up", uri=transit.uri) == 1)
    assert "refused the token" not in sidecar.warnings
    assert token not in sidecar.log
