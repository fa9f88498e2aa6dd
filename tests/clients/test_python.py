"""What only the Python clients promise. The suites for every client have the rest."""

import asyncio
import math
import signal
from concurrent.futures import ThreadPoolExecutor
from unittest.mock import create_autospec

import pytest

from passkey_signer_client import (
    AsyncSignerClient,
    InvalidArgumentError,
    IssuedChallenge,
    SignerClient,
    Status,
    UnavailableError,
)


@pytest.mark.parametrize("user_id", [None, 7, b"alice", "\ud800"])
def test_a_user_that_is_no_text_is_not_a_usernameless_login(shared_sidecar, user_id):
    with pytest.raises(InvalidArgumentError):
        shared_sidecar.client.verify_challenge(**shared_sidecar.issue("") | {"user_id": user_id})


def test_a_repr_holds_no_token_or_challenge(shared_sidecar):
    issued = shared_sidecar.client.issue_challenge()
    assert (
        repr(issued)
        == f"IssuedChallenge(expire_time={issued.expire_time!r}, key_id='{issued.key_id}')"
    )


def test_a_closed_client_is_an_outage(shared_sidecar):
    with SignerClient(shared_sidecar.socket) as client:
        client.issue_challenge()
    with pytest.raises(UnavailableError, match="closed"):
        client.issue_challenge()


def test_one_asyncio_client_serves_one_loop_after_another(shared_sidecar):
    client = AsyncSignerClient(shared_sidecar.socket)
    assert asyncio.run(client.is_serving())
    assert asyncio.run(client.get_status()) == shared_sidecar.client.get_status()


@pytest.mark.parametrize("batching", [True, False])
@pytest.mark.parametrize("state", [signal.SIGKILL, signal.SIGSTOP], ids=["dead", "frozen"])
def test_closing_ends_the_calls_that_wait(sidecar, batching, state):
    async def scenario():
        client = AsyncSignerClient(sidecar.socket, timeout=600, batching=batching)
        assert await client.is_serving()
        sidecar.process.send_signal(state)
        calls = [asyncio.create_task(client.issue_challenge()) for _ in range(3)]
        with pytest.raises(UnavailableError):
            await client.issue_challenge(timeout=0.05)
        await client.close()
        return await asyncio.gather(*calls, return_exceptions=True)

    assert [type(result) for result in asyncio.run(scenario())] == [UnavailableError] * 3


def test_a_cancelled_call_harms_no_other_and_if_unsent_uses_nothing_up(sidecar):
    logins = [sidecar.issue() for _ in range(4)]

    async def scenario():
        async with AsyncSignerClient(sidecar.socket, timeout=60) as client:

            async def start(some):
                calls = [asyncio.create_task(client.verify_challenge(**login)) for login in some]
                with pytest.raises(UnavailableError):  # By now the first two are out.
                    await client.issue_challenge(timeout=0.1)
                return calls

            assert await client.is_serving()
            sidecar.process.send_signal(signal.SIGSTOP)
            calls = await start(logins[:2]) + await start(logins[2:])
            calls[0].cancel()
            calls[2].cancel()
            sidecar.process.send_signal(signal.SIGCONT)
            results = await asyncio.gather(*calls, return_exceptions=True)
            return [type(result).__name__ for result in results]

    assert asyncio.run(scenario()) == ["CancelledError", "VerifiedChallenge"] * 2
    assert sidecar.outcome(logins[2]) == "OK"


def test_closing_ends_a_blocking_call_that_waits(sidecar):
    client = SignerClient(sidecar.socket, timeout=60)
    sidecar.process.send_signal(signal.SIGSTOP)
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(client.issue_challenge)
        with pytest.raises(UnavailableError, match="DEADLINE_EXCEEDED"):
            client.issue_challenge(timeout=0.2)
        client.close()
        with pytest.raises(UnavailableError, match="closed"):
            waiting.result(10)


@pytest.mark.parametrize(
    ("odd", "expected"),
    [
        ({"timeout": math.inf}, IssuedChallenge),
        ({"timeout": 10**400}, IssuedChallenge),
        ({"timeout": -math.inf}, UnavailableError),
        ({"timeout": 0}, UnavailableError),
        ({"timeout": math.nan}, InvalidArgumentError),
        ({"timeout": "5"}, InvalidArgumentError),
        ({"ttl": math.inf}, InvalidArgumentError),
        ({"ttl": math.nan}, InvalidArgumentError),
        ({"ttl": 8e13}, InvalidArgumentError),
        ({"ttl": "60"}, InvalidArgumentError),
        ({"purpose": "\ud800"}, InvalidArgumentError),
    ],
    ids=lambda value: ascii(value)[:30] if isinstance(value, dict) else "",
)
def test_an_odd_argument_concerns_its_own_call_alone(shared_sidecar, odd, expected):
    async def scenario():
        async with AsyncSignerClient(shared_sidecar.socket) as client:
            calls = [client.issue_challenge(**(odd if n == 5 else {})) for n in range(10)]
            return await asyncio.gather(*calls, return_exceptions=True)

    kinds = [type(result) for result in asyncio.run(scenario())]
    assert kinds == [IssuedChallenge] * 5 + [expected] + [IssuedChallenge] * 4
    with ThreadPoolExecutor() as pool:
        blocking = pool.submit(shared_sidecar.client.issue_challenge, **odd)
    assert type(blocking.exception() or blocking.result()) is expected


def test_a_caller_that_leaves_during_the_handshake_is_not_sent(sidecar):
    gone, patient = sidecar.issue(), sidecar.issue()

    async def scenario():
        async with AsyncSignerClient(sidecar.socket, timeout=60) as client:
            sidecar.process.send_signal(signal.SIGSTOP)
            waiting = asyncio.create_task(client.verify_challenge(**patient))
            with pytest.raises(UnavailableError):
                await client.verify_challenge(**gone, timeout=0.2)
            sidecar.process.send_signal(signal.SIGCONT)
            await waiting

    asyncio.run(scenario())
    assert [sidecar.outcome(login) for login in (gone, patient)] == ["OK", "REPLAYED"]


def test_an_app_can_fake_the_asyncio_client_and_build_a_status():
    fake = create_autospec(AsyncSignerClient, instance=True)
    fake.get_status.return_value = Status("1", "dev", (), "", None, "off", "none", ())
    assert asyncio.run(fake.get_status()).unopened_key_entries == 0
    with pytest.raises(TypeError, match="token"):
        asyncio.run(fake.verify_challenge(challenge="c"))


def test_one_asyncio_client_serves_short_lived_loops_in_many_threads(shared_sidecar):
    client = AsyncSignerClient(shared_sidecar.socket, timeout=60)
    with ThreadPoolExecutor(8) as pool:
        tokens = set(pool.map(lambda _: asyncio.run(client.issue_challenge()).token, range(100)))
    assert len(tokens) == 100
