"""An app's own gRPC interceptors, as tracing would use them."""

import asyncio
import threading
from concurrent.futures import ThreadPoolExecutor
from contextvars import Context, ContextVar

import grpc
import pytest

from passkey_signer_client import AsyncSignerClient, SignerClient, UnavailableError
from tests.support.relay import Relay

SPAN = ContextVar("span")


class Tracer(grpc.UnaryUnaryClientInterceptor):
    def __init__(self):
        self.seen = []

    def intercept_unary_unary(self, continuation, details, request):
        self.seen.append((SPAN.get(), details.method))
        return continuation(details, request)


class AsyncTracer(grpc.aio.UnaryUnaryClientInterceptor):
    def __init__(self):
        self.seen = []

    async def intercept_unary_unary(self, continuation, details, request):
        self.seen.append((SPAN.get(), details.method.decode()))
        return await continuation(details, request)


def test_an_interceptor_sees_each_attempt_in_its_callers_context(shared_sidecar, folder):
    path, tracer = str(folder / "relay.sock"), Tracer()
    SPAN.set("login")
    with (
        Relay(path, str(shared_sidecar.socket)) as relay,
        SignerClient(path, interceptors=[tracer]) as client,
    ):
        relay.lose_next_reply(b"the-lost-one", hang_up=True)
        client.issue_challenge("the-lost-one")
    assert tracer.seen == [("login", "/signer.v1.Signer/IssueChallenge")] * 2


def test_with_an_interceptor_each_thread_sends_its_own_call(shared_sidecar):
    all_at_once = threading.Barrier(8, timeout=30)

    class Meeting(Tracer):
        def intercept_unary_unary(self, *arguments):
            all_at_once.wait()
            return super().intercept_unary_unary(*arguments)

    def log_in(number):
        SPAN.set(number)
        client.issue_challenge()

    tracer = Meeting()
    with (
        SignerClient(shared_sidecar.socket, timeout=60, interceptors=[tracer]) as client,
        ThreadPoolExecutor(8) as pool,
    ):
        list(pool.map(log_in, range(8)))
    assert sorted(tracer.seen) == [(n, "/signer.v1.Signer/IssueChallenge") for n in range(8)]


def test_an_asyncio_interceptor_sees_a_batch_in_its_first_callers_context(shared_sidecar):
    tracer = AsyncTracer()
    client = AsyncSignerClient(shared_sidecar.socket, interceptors=[tracer])

    async def log_in(number):
        SPAN.set(number)
        await client.issue_challenge()

    async def scenario():
        await asyncio.gather(*map(log_in, range(5)))  # The first one opens the connection.

    asyncio.run(scenario())
    assert tracer.seen == [
        (0, "/signer.v1.Signer/IssueChallenge"),
        (1, "/signer.v1.Signer/BatchIssueChallenges"),
    ]


def test_an_asyncio_interceptor_that_fails_gives_the_clients_own_error(shared_sidecar):
    client = AsyncSignerClient(shared_sidecar.socket, interceptors=[AsyncTracer()])
    with pytest.raises(UnavailableError, match="LookupError"):  # No span was set.
        Context().run(asyncio.run, client.issue_challenge())
