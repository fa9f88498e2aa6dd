"""Holds the blocking client's RPCs, so that a test decides which calls share a batch."""

import queue
import threading
import time
from concurrent.futures import Future

import grpc

from passkey_signer_client import SignerClient, SignerError, _messages

PATIENCE = 30


class Rpc:
    """An RPC that waits at the gate."""

    def __init__(self, details, request):
        self.size = len(getattr(request, "requests", [request]))
        self.timeout = details.timeout
        self.thread = threading.current_thread()
        self.released = Future()

    def release(self, then_raise=None):
        """Send it. `then_raise` is raised in the sending thread, in place of the reply."""
        self.released.set_result(then_raise)


class Gate(grpc.UnaryUnaryClientInterceptor):
    def __init__(self, socket=None, **options):
        self.client = SignerClient(
            socket, timeout=PATIENCE, batching=True, interceptors=[self], **options
        )
        self.is_open = False
        self._arrivals = queue.Queue()

    def intercept_unary_unary(self, continuation, details, request):
        if self.is_open:
            return continuation(details, request)
        rpc = Rpc(details, request)
        self._arrivals.put(rpc)
        error = rpc.released.result(PATIENCE)
        reply = continuation(details, request)
        if error:
            raise error
        return reply

    def next_rpc(self):
        return self._arrivals.get(timeout=PATIENCE)

    def verify(self, login, **options):
        """ "OK", or the error's reason, or else its message."""
        try:
            self.client.verify_challenge(**login, **options)
        except SignerError as error:
            return error.reason or str(error)
        return "OK"

    def wait_for_queue(self, length):
        """Wait until that many verifications are queued behind an RPC."""
        batcher = self.client._connection()._batcher(_messages.VERIFY)
        deadline = time.monotonic() + PATIENCE
        while len(batcher._waiting) != length:
            assert time.monotonic() < deadline
            time.sleep(0.002)
