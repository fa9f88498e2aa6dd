"""What only the Python clients promise. test_contract.py has the rest."""

import asyncio
import signal
import sys
import textwrap

import pytest

from passkey_signer_client import (
    AsyncSignerClient,
    InvalidArgumentError,
    SignerClient,
    UnavailableError,
)
from tests.support.programs import run

FORKING = textwrap.dedent("""
    import asyncio, os, signal, sys
    from passkey_signer_client import AsyncSignerClient, SignerClient

    blocking, gathering = SignerClient(), AsyncSignerClient()

    def log_in():
        issued = blocking.issue_challenge()
        blocking.verify_challenge(challenge=issued.challenge, token=issued.token)

    async def log_in_async():
        issued = await gathering.issue_challenge()
        await gathering.verify_challenge(challenge=issued.challenge, token=issued.token)

    if sys.argv[1] == "used":
        log_in()
    children = []
    for _ in range(4):
        if (pid := os.fork()) == 0:
            signal.alarm(30)
            for _ in range(20):
                log_in()
            asyncio.run(log_in_async())
            os._exit(0)
        children.append(pid)
    log_in()
    print([os.waitpid(pid, 0)[1] for pid in children])
    log_in()
""")


@pytest.mark.parametrize("before_the_fork", ["made", "used"])
def test_a_client_is_safe_across_a_fork(shared_sidecar, before_the_fork):
    done = run(sys.executable, "-c", FORKING, before_the_fork, env=shared_sidecar.env, timeout=90)
    assert done.stdout == "[0, 0, 0, 0]\n", done.stderr


def test_importing_the_client_loads_nothing_of_the_server():
    loaded = run(sys.executable, "-c", "import sys, passkey_signer_client; print(*sys.modules)")
    packages = {name.partition(".")[0] for name in loaded.stdout.split()}
    assert "passkey_signer_client" in packages
    assert not packages & {"passkey_signer", "cryptography", "click", "redis", "sqlite3"}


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
def test_closing_ends_the_calls_that_wait(folder, batching):
    async def scenario():
        client = AsyncSignerClient(folder / "none.sock", timeout=600, batching=batching)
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

            sidecar.process.send_signal(signal.SIGSTOP)
            calls = await start(logins[:2]) + await start(logins[2:])
            calls[0].cancel()
            calls[2].cancel()
            sidecar.process.send_signal(signal.SIGCONT)
            results = await asyncio.gather(*calls, return_exceptions=True)
            return [type(result).__name__ for result in results]

    assert asyncio.run(scenario()) == ["CancelledError", "VerifiedChallenge"] * 2
    assert sidecar.outcome(logins[2]) == "OK"
