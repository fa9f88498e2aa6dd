"""The signer.v1.Signer service."""

import logging
import time
from collections.abc import Awaitable, Callable, Sequence
from typing import TypeVar

import grpc
from google.protobuf.message import Message

from passkey_signer.errors import CallError
from passkey_signer.rpc import messages, replies, statuses
from passkey_signer.rpc.intake import Intake
from passkey_signer.signer import Issued, Signer, VerifiedToken, VerifyRequest
from passkey_signer_client.proto import signer_pb2 as pb

NAME = "signer.v1.Signer"

_log = logging.getLogger(__name__)
_T = TypeVar("_T")


class Observer:
    """Is told of each call. Metrics and the audit log override what they need."""

    def answered(self, method: str, error: CallError | None, seconds: float) -> None: ...

    def issued(self, results: Sequence[Issued | CallError]) -> None: ...

    def verified(
        self, requests: Sequence[VerifyRequest], results: Sequence[VerifiedToken | CallError]
    ) -> None: ...


class SignerService:
    def __init__(
        self,
        signer: Signer,
        status: Callable[[], replies.Status],
        observers: Sequence[Observer],
    ) -> None:
        self._signer = signer
        self._status = status
        self._observers = observers
        self._intake = Intake()

    def handler(self) -> grpc.GenericRpcHandler:
        methods = {
            "IssueChallenge": self._issue,
            "VerifyChallenge": self._verify,
            "BatchIssueChallenges": self._batch_issue,
            "BatchVerifyChallenges": self._batch_verify,
            "GetStatus": self._get_status,
        }
        return grpc.method_handlers_generic_handler(
            NAME,
            {
                name: grpc.stream_unary_rpc_method_handler(self._answering(name, method))
                for name, method in methods.items()
            },
        )

    async def _issue(self, data: bytes | None) -> Message:
        request = messages.parse(pb.IssueChallengeRequest, data)
        return replies.issued(pb.IssueChallengeResponse(), _only(self._issue_all([request])))

    async def _verify(self, data: bytes | None) -> Message:
        request = messages.parse(pb.VerifyChallengeRequest, data)
        result = _only(await self._verify_all([request]))
        return replies.verified(pb.VerifyChallengeResponse(), result)

    async def _batch_issue(self, data: bytes | None) -> Message:
        requests = messages.parse_batch(pb.BatchIssueChallengesRequest, data).requests
        results = self._issue_all(requests)
        return replies.batch(pb.BatchIssueChallengesResponse(), results, replies.issued)

    async def _batch_verify(self, data: bytes | None) -> Message:
        requests = messages.parse_batch(pb.BatchVerifyChallengesRequest, data).requests
        results = await self._verify_all(requests)
        return replies.batch(pb.BatchVerifyChallengesResponse(), results, replies.verified)

    async def _get_status(self, data: bytes | None) -> Message:
        messages.parse(pb.GetStatusRequest, data)
        return replies.status(self._status())

    def _issue_all(self, requests: Sequence[pb.IssueChallengeRequest]) -> list[Issued | CallError]:
        results = self._signer.issue([messages.issue_request(request) for request in requests])
        for observer in self._observers:
            observer.issued(results)
        return results

    async def _verify_all(
        self, requests: Sequence[pb.VerifyChallengeRequest]
    ) -> list[VerifiedToken | CallError]:
        results = await self._signer.verify(requests)
        for observer in self._observers:
            observer.verified(requests, results)
        return results

    def _answering(
        self, name: str, method: Callable[[bytes | None], Awaitable[Message]]
    ) -> Callable[[object, statuses.Context], Awaitable[bytes]]:
        async def answer(_requests: object, context: statuses.Context) -> bytes:
            started = time.perf_counter()
            refusal, reply = None, b""
            try:
                reply = (await method(await self._intake.read(context))).SerializeToString()
            except CallError as error:
                refusal = error.with_traceback(None)
            except Exception:
                # grpcio would send the exception's text to the caller, whatever it holds.
                _log.exception("%s failed", name)
                await context.abort(grpc.StatusCode.INTERNAL, "a bug; see the sidecar's log")
            for observer in self._observers:
                observer.answered(name, refusal, time.perf_counter() - started)
            if refusal is not None:
                await statuses.abort(context, refusal)
            return reply

        return answer


def _only(results: Sequence[_T | CallError]) -> _T:
    [result] = results
    if isinstance(result, CallError):
        raise result
    return result
