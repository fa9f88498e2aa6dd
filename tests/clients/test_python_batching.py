"""When the blocking client gathers calls, deadlines, retries and errors stay each caller's own."""

import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from passkey_signer_client import SignerClient, _clock
from tests.clients.drivers import PYTHON
from tests.clients.gate import Gate
from tests.support.programs import run


class Interruption(BaseException):
    pass


@pytest.fixture
def retries():
    return False  # So no retry can hide the harm to another call.


@pytest.fixture
def gate(shared_sidecar, retries):
    gate = Gate(shared_sidecar.socket, retries=retries)
    with gate.client:
        yield gate


@pytest.fixture
def start(shared_sidecar, gate):
    """Starts a verification in a thread of its own, and returns its future."""

    def start(login=None, **options):
        return pool.submit(gate.verify, login or shared_sidecar.issue(), **options)

    with ThreadPoolExecutor(16, thread_name_prefix="caller") as pool:
        yield start


@pytest.fixture
def held(gate, start):
    """A first call's RPC, behind which later calls have to wait."""
    start()
    return gate.next_rpc()


def test_a_caller_sends_the_batch_and_each_gets_its_own_verdict(shared_sidecar, gate, start, held):
    before = set(threading.enumerate())
    calls = [start(), start(shared_sidecar.issue() | {"user_id": "bob"}), start()]
    gate.wait_for_queue(3)
    held.release()
    batch = gate.next_rpc()
    assert (held.size, batch.size) == (1, 3)
    assert batch.thread.name.startswith("caller")
    assert all(thread.name.startswith("caller") for thread in set(threading.enumerate()) - before)
    batch.release()
    assert [call.result() for call in calls] == ["OK", "USER_MISMATCH", "OK"]


def test_a_short_deadline_ends_its_own_call_and_not_the_batch(gate, start, held):
    patient = [start(timeout=timeout) for timeout in (100, 600, 300)]
    gate.wait_for_queue(3)
    impatient = start(timeout=0.3)
    held.release()
    batch = gate.next_rpc()
    assert 500 < batch.timeout <= 600
    assert "DEADLINE_EXCEEDED" in impatient.result(20)
    batch.release()
    assert [call.result() for call in patient] == ["OK"] * 3


def test_a_call_that_times_out_in_the_queue_is_not_sent(shared_sidecar, gate, start, held):
    login, patient = shared_sidecar.issue(), start()
    assert "DEADLINE_EXCEEDED" in start(login, timeout=0.05).result(20)
    gate.is_open = True
    held.release()
    assert patient.result() == "OK"
    assert shared_sidecar.outcome(login) == "OK"


@pytest.mark.parametrize("error", [Interruption, ZeroDivisionError])
@pytest.mark.parametrize("retries", [True, False])
def test_only_the_sender_gets_its_exception(gate, start, held, retries, error):
    sender, others = start(timeout=600), [start(), start()]
    gate.wait_for_queue(3)
    held.release()
    batch = gate.next_rpc()
    gate.is_open = True
    batch.release(then_raise=error)  # The tokens are used, and the reply is lost.
    assert type(sender.exception()) is error
    for call in others:
        assert call.result() == "OK" if retries else "was interrupted" in call.result()
    assert start().result() == "OK"


def test_after_an_rpc_with_no_answer_the_next_call_goes_alone(gate, start, held):
    calls = [start() for _ in range(3)]
    gate.wait_for_queue(3)
    held.release(then_raise=Interruption)
    for size in (1, 2):
        rpc = gate.next_rpc()
        rpc.release()
        assert rpc.size == size
    assert [call.result() for call in calls] == ["OK"] * 3


def test_a_sender_that_is_stuck_after_its_deadline_blocks_no_later_call(gate, start, monkeypatch):
    start()
    stuck = gate.next_rpc()
    now = _clock.now
    monkeypatch.setattr(_clock, "now", lambda: now() + stuck.timeout + 1)
    gate.is_open = True
    assert start().result(20) == "OK"
    stuck.release()


@pytest.mark.parametrize("retries", [True])
def test_closing_ends_the_calls_in_the_queue(gate, start, held):
    calls = [start(timeout=600) for _ in range(3)]
    gate.wait_for_queue(3)
    gate.client.close()
    held.release()
    assert all("closed" in call.result(20) for call in calls)


@pytest.mark.parametrize(
    ("scenario", "expected"),
    [
        ("fork", ["OK OK OK OK", "OK OK OK OK"]),
        ("ctrl_c", ["interrupted", "3 OK OK OK"]),
        ("gevent_kill", ["4 OK OK OK", "OK"]),
        ("gevent_with_real_threads", ["OK OK OK OK"]),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_other_calls_survive(shared_sidecar, scenario, expected):
    app = Path(__file__).with_name("batching_app.py")
    done = run(PYTHON, app, scenario, env=shared_sidecar.env, timeout=120)
    assert done.stdout.splitlines() == expected, done.stderr


def test_many_threads_that_switch_all_the_time_each_get_their_own_answers(shared_sidecar):
    def log_in(thread):
        for number in range(15):
            user = f"user {thread} {number}"
            issued = client.issue_challenge(user)
            login = {"challenge": issued.challenge, "token": issued.token}
            verified = client.verify_challenge(user_id=user, **login)
            assert verified.challenge_bytes == issued.challenge_bytes

    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        client = SignerClient(shared_sidecar.socket, timeout=60, retries=False)
        with client, ThreadPoolExecutor(64) as pool:
            list(pool.map(log_in, range(64)))
    finally:
        sys.setswitchinterval(interval)
