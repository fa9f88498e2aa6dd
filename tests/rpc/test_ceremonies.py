"""The Ceremonies service. tests/clients/test_ceremonies.py crosses it with the clients' helpers."""

import json
import os
import sys
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest
from google.rpc import error_details_pb2
from grpc_status import rpc_status
from hypothesis import given
from hypothesis import strategies as st

from passkey_signer.keys.keyring import Key
from passkey_signer.replay.sqlite import SqliteStore
from passkey_signer.rpc.observers import Observer
from passkey_signer_client.proto import ceremonies_pb2 as pb
from tests.support import in_process
from tests.support.ceremonies import (
    SERVICE_CONFIG,
    Ceremonies,
    InProcessCeremonies,
    answer_to,
    attempt,
    client_data,
    outcome,
)
from tests.support.in_process import LIMITS, Host
from tests.support.programs import ROOT, eventually, run
from tests.support.vectors import base64url, from_base64url, signed

Code = grpc.StatusCode
VECTORS = json.loads((ROOT / "tests/vectors/cookies.json").read_text("utf-8"))
LIMIT = 64 * 1024
# A test on a busy machine needs longer than a login may take.
PATIENT_CONFIG = SERVICE_CONFIG.replace('"5s"', '"60s"')


PLACES = ["on_a_socket", "in_process"]


@pytest.fixture(params=PLACES)
def service(request, wait, folder):
    if request.param == "in_process":
        host = Host(SqliteStore(folder / "replay.db", **LIMITS))
        yield InProcessCeremonies(host.signer, wait)
        wait(host.ledger.close())
    else:
        with Ceremonies(request.getfixturevalue("shared_sidecar")) as service:
            yield service


@pytest.fixture(params=PLACES)
def vector_service(request, make_sidecar, wait):
    secret, now = VECTORS["secret"], VECTORS["now_ms"]
    if request.param == "in_process":
        host = Host(None, true_clock=lambda: now, keys=[Key(secret=secret)])
        yield InProcessCeremonies(host.signer, wait)
    else:
        env = {"PASSKEY_CHALLENGE_SECRET": secret}
        with Ceremonies(
            make_sidecar("--replay-store", "off", env=env, clock=now).start()
        ) as service:
            yield service


def run_vector(call, case, **fields):
    """The reply, if the case expects one."""
    result = attempt(
        call,
        cookie_headers=[
            text.encode(case.get("encoding", "utf-8")) for text in case["cookie_headers"]
        ],
        purpose=case["purpose"],
        insecure_cookie=not case["secure"],
        **fields,
    )
    if not isinstance(result, grpc.RpcError):
        assert case["expect"] == "OK", case["name"]
        return result
    kind = {Code.UNAUTHENTICATED: "rejected", Code.INVALID_ARGUMENT: "invalid"}[result.code()]
    assert f"{kind} {result.details().partition(':')[0]}" == case["expect"], case["name"]
    assert result.details().startswith(case.get("message", "")), case["name"]
    return None


def test_the_vectors_of_finish(vector_service):
    for case in VECTORS["finish"]:
        if done := run_vector(
            vector_service.finish,
            case,
            client_data_json=case["client_data_json"],
            expected_user_id=case.get("expected_user"),
            any_user="expected_user" not in case,
        ):
            assert done.user_id == case["user_id"], case["name"]
            assert done.challenge == base64url(done.raw_challenge) == VECTORS["challenge"]


def test_the_vectors_of_begin(vector_service):
    latin_1 = [case | {"encoding": "latin-1"} for case in VECTORS["begin_latin1"]]
    for case in VECTORS["begin"] + latin_1:
        # With a life of one second, Max-Age has two digits, as in the vectors.
        if begun := run_vector(vector_service.begin, case, user_id=case["user_id"], ttl_seconds=1):
            prefix, secure = ("__Host-", "; Secure") if case["secure"] else ("", "")
            attributes = f"Path=/; HttpOnly; SameSite=Strict{secure}"
            expired = "Max-Age=0; Expires=Thu, 01 Jan 1970 00:00:00 GMT"
            *deletions, new = begun.set_cookie_headers
            expected = [f"{name}=; {expired}; {attributes}" for name in case["deleted"]]
            assert deletions == expected, case["name"]
            token = new.partition(";")[0].partition("=")[2]
            assert new == f"{prefix}passkey-{begun.challenge}={token}; Max-Age=61; {attributes}"
            assert json.loads(from_base64url(token.partition(".")[0]))["u"] == case["user_id"]


@pytest.mark.parametrize(("ttl", "life"), [(0, 120), (600, 600), (3600, 3600)])
def test_a_login_is_good_once(service, ttl, life):
    begun = service.begin(user_id="zoë", ttl_seconds=ttl)
    assert (begun.timeout_ms, len(begun.raw_challenge)) == (life * 1000, 32)
    assert f"; Max-Age={life + 60};" in begun.set_cookie_headers[-1]
    done = service.finish(**answer_to(begun))
    assert (done.user_id, done.challenge) == ("zoë", begun.challenge)
    assert done.raw_challenge == begun.raw_challenge == from_base64url(begun.challenge)
    assert outcome(service.finish, **answer_to(begun)) == "REPLAYED"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"purpose": ""}, "INVALID_ARGUMENT: purpose is required"),
        ({"purpose": "p" * 129}, "INVALID_ARGUMENT: purpose is over the limit of 128"),
        ({"any_user": False}, "INVALID_ARGUMENT: set exactly one of expected_user_id and any_user"),
        ({"any_user": True, "expected_user_id": "alice"}, "INVALID_ARGUMENT: set exactly one"),
        ({"retry_key": b"short"}, "INVALID_ARGUMENT: retry_key must be empty or 16"),
        ({"client_data_json": ""}, "INVALID_ARGUMENT: client_data_json must be"),
        ({"client_data_json": "A" * (LIMIT + 1)}, "INVALID_ARGUMENT: client_data_json is over"),
        ({"client_data_json": "A" * 4_000_000}, "INVALID_ARGUMENT: the request is too large"),
        ({"cookie_headers": [b"x" * LIMIT, b"x"]}, "INVALID_ARGUMENT: the Cookie headers are over"),
        ({"cookie_headers": [b""] * 200_000}, "INVALID_ARGUMENT: the request is too large"),
        ({"cookie_headers": []}, "NO_TOKEN: the call had no Cookie header"),
        ({"insecure_cookie": True}, "NO_TOKEN: the Cookie header has no challenge cookie"),
        ({"expected_user_id": "bob"}, "USER_MISMATCH: "),
        ({"purpose": "register"}, "PURPOSE_MISMATCH: "),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refusal_names_its_cause_and_uses_nothing_up(service, change, message):
    begun = service.begin(user_id="alice")
    error = attempt(service.finish, **answer_to(begun, **change))
    info = error_details_pb2.ErrorInfo()
    assert rpc_status.from_call(error).details[0].Unpack(info)
    assert error.details().startswith(message)
    assert (info.reason, info.domain) == (message.partition(":")[0], "passkey-signer")
    invalid = info.reason == "INVALID_ARGUMENT"
    assert error.code() == (Code.INVALID_ARGUMENT if invalid else Code.UNAUTHENTICATED)
    assert service.finish(**answer_to(begun, expected_user_id="alice")).user_id == "alice"


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"purpose": ""}, "purpose is required"),
        ({"ttl_seconds": 3601}, "ttl must be above zero and at most 1h"),
        ({"ttl_seconds": 2**32 - 1}, "ttl must be"),
        ({"user_id": "u" * 1025}, "user_id is over the limit of 1024"),
        ({"user_id": "\0" * 1024}, "user_id is too long: its cookie would be over 4096"),
        ({"cookie_headers": [b"x" * (LIMIT + 1)]}, "the Cookie headers are over"),
        ({"cookie_headers": [b"x" * 4_000_000]}, "the request is too large"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_begin_names_its_cause(service, fields, cause):
    error = attempt(service.begin, **fields)
    assert error.code() == Code.INVALID_ARGUMENT
    assert error.details().startswith(f"INVALID_ARGUMENT: {cause}")


def test_the_largest_request_with_cookies_that_are_not_utf_8(service):
    user, purpose = "u" * 1024, "p" * 128
    begun = service.begin(user_id=user, purpose=purpose, cookie_headers=[b"\xff" * LIMIT])
    fields = answer_to(begun, expected_user_id=user, purpose=purpose, retry_key=os.urandom(16))
    fields["cookie_headers"].append(b"\xff" * (LIMIT - len(fields["cookie_headers"][0])))
    data = from_base64url(fields["client_data_json"]).ljust(LIMIT * 3 // 4)
    assert service.finish(**fields | {"client_data_json": base64url(data)}).user_id == user


def test_only_grpcs_own_retry_with_the_same_key_gets_the_yes_again(service):
    def again(attempts, key):
        metadata = [("other", "1"), ("grpc-previous-rpc-attempts", attempts)][: 1 + bool(attempts)]
        return outcome(service.finish, metadata=metadata, **fields | {"retry_key": key})

    fields, key = answer_to(service.begin()), os.urandom(16)
    assert again(None, key) == "OK"
    assert {again(attempts, key) for attempts in (None, "0", "00", "-1", "yes")} == {"REPLAYED"}
    assert {again("1", other) for other in (b"", os.urandom(16))} == {"REPLAYED"}
    assert {again(attempts, key) for attempts in ("1", "4", "10")} == {"OK"}


def test_the_service_config_waits_for_a_sidecar_that_starts(make_sidecar):
    sidecar = make_sidecar()
    with Ceremonies(sidecar, PATIENT_CONFIG) as service, ThreadPoolExecutor() as threads:
        begun = threads.submit(service.begin)
        sidecar.start()
        assert outcome(service.finish, **answer_to(begun.result())) == "OK"


@pytest.mark.parametrize("fault", ["the store's timeout", "kill -9"])
def test_the_service_config_retries_a_call_that_used_its_token(make_sidecar, redis_servers, fault):
    """Redis records the token at once, and the answer waits for a replica."""
    master = redis_servers.single()
    replica = redis_servers.replica_of(master)
    flags = ["--redis-wait-replicas", "1", "--metrics-address", "127.0.0.1:0"]
    flags += ["--store-timeout", "1m" if fault == "kill -9" else "1s"]
    sidecar = make_sidecar("--replay-store", master.url, *flags).start()
    with Ceremonies(sidecar, PATIENT_CONFIG) as service, ThreadPoolExecutor() as threads:
        fields = answer_to(service.begin(), retry_key=os.urandom(16))
        with replica.frozen():
            finished = threads.submit(outcome, service.finish, **fields)
            eventually(lambda: master.admin.keys("*" + "[0-9a-f]" * 32))
            if fault == "kill -9":
                sidecar.kill()
            else:
                eventually(lambda: sidecar.metric("calls_total", reason="STORE_UNAVAILABLE"))
        if fault == "kill -9":
            sidecar.start()
        assert finished.result() == "OK"
        assert outcome(service.finish, **fields) == "REPLAYED"


def test_what_observers_are_told_in_process(wait):
    class Noting(Observer):
        def offered(self, method):
            offered.append(method)

        def answered(self, method, error, seconds):
            told.append((method, error and error.reason, 0 < seconds < 60))

        def issued(self, results):
            told.extend(getattr(item, "reason", None) or item.challenge for item in results)

        def verified(self, requests, results):
            told.extend(zip(requests, map(in_process.outcome, results), strict=True))

    offered, told = [], []
    service = InProcessCeremonies(Host(None).signer, wait, [Noting()])
    assert offered[-2:] == ["BeginCeremony", "FinishCeremony"]
    attempt(service.begin, purpose="")
    begun = service.begin(user_id="alice")
    forged = f"__Host-passkey-{begun.challenge}={signed({'u': 'bob'}, 'another key')}"
    for change in ({"cookie_headers": [forged.encode()]}, {"purpose": "add"}, {}):
        attempt(service.finish, **answer_to(begun, **change))
    assert told == [
        *("INVALID_ARGUMENT", ("BeginCeremony", "INVALID_ARGUMENT", True)),
        *(begun.challenge, ("BeginCeremony", None, True)),
        *((("", "login"), "INVALID_SIGNATURE"), ("FinishCeremony", "INVALID_SIGNATURE", True)),
        *((("alice", "add"), "PURPOSE_MISMATCH"), ("FinishCeremony", "PURPOSE_MISMATCH", True)),
        *((("alice", "login"), "OK"), ("FinishCeremony", None, True)),
    ]


def test_the_audit_log_and_the_metrics_have_the_calls_and_nothing_of_the_cookies(make_sidecar):
    flags = ["--audit-verifications", "--log-format", "json", "--log-level", "debug"]
    sidecar = make_sidecar(*flags, "--metrics-address", "127.0.0.1:0").start()
    session = b"session=hunter2hunter2"
    with Ceremonies(sidecar) as service:
        begun = service.begin(user_id="alice", cookie_headers=[session])
        good = answer_to(begun)
        forged = f"__Host-passkey-{begun.challenge}={signed({'u': 'hunter2'}, 'another key')}"
        changes = [
            {"cookie_headers": [session]},
            {"cookie_headers": [session, forged.encode()]},
            {"cookie_headers": [session * 4000]},
            {"client_data_json": "hunter2"},
            {"client_data_json": client_data("hunter2")},
            {"any_user": False, "expected_user_id": "bob"},
            {"purpose": "register"},
            {"cookie_headers": [session, *good["cookie_headers"]]},
            {},
        ]
        results = [attempt(service.finish, **good | change) for change in changes]
        results.append(attempt(service.begin, cookie_headers=[session * 4000]))
    errors = [f"{e.details()} {e.trailing_metadata()}" for e in results if isinstance(e, Exception)]
    for operation, reason, count in [
        ("issue", "", 1),
        ("issue", "INVALID_ARGUMENT", 1),
        ("verify", "", 1),
        ("verify", "NO_TOKEN", 2),
    ]:
        assert sidecar.metric("tokens_total", operation=operation, reason=reason) == count
    assert sidecar.metric("calls_total", method="BeginCeremony") == 2
    assert sidecar.metric("calls_total", method="FinishCeremony", result="rejected") == 6
    metrics = sidecar.http("/metrics")[1]
    sidecar.stop()
    lines = [json.loads(line) for line in sidecar.log.splitlines()]
    audited = [line for line in lines if line.get("event") == "verification"]
    assert [(line["result"], line["user_id"], line["purpose"]) for line in audited] == [
        ("NO_TOKEN", "", "login"),
        ("INVALID_SIGNATURE", "", "login"),
        ("INVALID_ARGUMENT", "", "login"),
        ("INVALID_ARGUMENT", "", "login"),
        ("NO_TOKEN", "", "login"),
        ("USER_MISMATCH", "bob", "login"),
        ("PURPOSE_MISMATCH", "alice", "register"),
        ("OK", "alice", "login"),
        ("REPLAYED", "alice", "login"),
    ]
    output = "\n".join([*errors, metrics, sidecar.log])
    assert "hunter2" not in output
    assert begun.challenge not in output


@pytest.mark.parametrize("method", ["BeginCeremony", "FinishCeremony"])
@given(
    data=st.binary(),
    cookie=st.binary() | st.from_regex(rb"\A[A-Za-z0-9_.-]+\Z"),
    client_data_json=st.text() | st.just(client_data("c" * 43)),
)
def test_no_bytes_give_unknown_or_internal(wait, method, data, cookie, client_data_json):
    service = InProcessCeremonies(Host(None).signer, wait)
    header = b"__Host-passkey-" + b"c" * 43 + b"=" + cookie
    request = {"cookie_headers": [header], "purpose": "login"}
    if method == "FinishCeremony":
        request |= {"client_data_json": client_data_json, "any_user": True}
    valid = getattr(pb, f"{method}Request")(**request).SerializeToString()
    for sent in (data, valid):
        result = attempt(service.method(method), request=sent)
        if isinstance(result, grpc.RpcError):
            assert result.code() in (Code.INVALID_ARGUMENT, Code.UNAUTHENTICATED)


def test_the_cookies_module_imports_neither_grpc_nor_framework_code():
    code = "import sys, passkey_signer_client._cookie_format; print(*sys.modules)"
    loaded = set(run(sys.executable, "-c", code).stdout.split())
    assert "passkey_signer_client._cookie_format" in loaded
    assert not loaded & {"grpc", "google.protobuf", "passkey_signer_client._frameworks"}
