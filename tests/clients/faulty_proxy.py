"""A gRPC server in front of a real sidecar, which notes each verification and fails chosen ones.

It gives the answers that a sidecar cannot be made to give to one call and not to its neighbour.
"""

import threading
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor

import grpc
from google.rpc import error_details_pb2, status_pb2

from passkey_signer_client.proto import signer_pb2 as pb
from tests.support.wire import call, channel_to

_CODES = {code.value[0]: code for code in grpc.StatusCode}
_FAULTS = {
    "STORE_UNAVAILABLE": grpc.StatusCode.UNAVAILABLE,
    "OVERLOADED": grpc.StatusCode.RESOURCE_EXHAUSTED,
    "CANCELLED": grpc.StatusCode.CANCELLED,
}


class FaultyProxy:
    def __init__(self, socket, sidecar):
        self.socket = socket
        self.faults = defaultdict(list)
        """By token: how its next attempts end. CANCELLED ends the attempt's whole batch."""
        self.attempts = defaultdict(list)
        """By token: the requests that arrived."""
        self.batches = []
        """For each batch: its tokens, and the seconds that were left until its deadline."""
        self.change_results = lambda results: results
        """Gives the results that go into a batch's reply."""
        self.open = threading.Event()
        """While this is clear, replies wait."""
        self.open.set()
        self._channel = channel_to(sidecar)
        methods = {"VerifyChallenge": self._one, "BatchVerifyChallenges": self._batch}
        handlers = {name: grpc.unary_unary_rpc_method_handler(m) for name, m in methods.items()}
        service = grpc.method_handlers_generic_handler("signer.v1.Signer", handlers)
        self._server = grpc.server(ThreadPoolExecutor(8), [service])
        self._server.add_insecure_port(f"unix:{socket}")

    def __enter__(self):
        self._server.start()
        return self

    def __exit__(self, *_):
        self.open.set()
        self._server.stop(0).wait()
        self._channel.close()

    def _one(self, data, context):
        [result] = self._results([pb.VerifyChallengeRequest.FromString(data)], context)
        if result.HasField("error"):
            error = result.error
            status = status_pb2.Status(code=error.code, message=error.message)
            info = error_details_pb2.ErrorInfo(reason=error.reason, domain="passkey-signer")
            status.details.add().Pack(info)
            context.set_trailing_metadata([("grpc-status-details-bin", status.SerializeToString())])
            context.abort(_CODES[error.code], error.message)
        return result.response.SerializeToString()

    def _batch(self, data, context):
        requests = pb.BatchVerifyChallengesRequest.FromString(data).requests
        self.batches.append(([request.token for request in requests], context.time_remaining()))
        results = self.change_results(self._results(requests, context))
        return pb.BatchVerifyChallengesResponse(results=results).SerializeToString()

    def _results(self, requests, context):
        results = [self._result(request) for request in requests]
        self.open.wait()
        if any(result.error.reason == "CANCELLED" for result in results):
            context.abort(grpc.StatusCode.CANCELLED, "Cancelled")
        return results

    def _result(self, request):
        self.attempts[request.token].append(request)
        if faults := self.faults[request.token]:
            reason = faults.pop(0)
            code = _FAULTS[reason].value[0]
            error = pb.Error(code=code, reason=reason, message=f"{reason}: on purpose")
            return pb.VerifyChallengeResult(error=error)
        batch = pb.BatchVerifyChallengesRequest(requests=[request])
        return call(self._channel, "BatchVerifyChallenges", batch).results[0]
