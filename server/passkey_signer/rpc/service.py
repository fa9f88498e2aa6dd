"""The signer.v1.Signer service."""

from collections.abc import Callable, Sequence

from google.protobuf.message import Message

from passkey_signer.errors import CallError
from passkey_signer.rpc import messages, replies
from passkey_signer.rpc.answering import Method, or_raise
from passkey_signer.rpc.observers import Observer
from passkey_signer.rpc.statuses import Context
from passkey_signer.signer import Issued, Signer, VerifiedToken
from passkey_signer_client.proto import signer_pb2 as pb

NAME = "signer.v1.Signer"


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

    def methods(self) -> dict[str, Method]:
        return {
            "IssueChallenge": self._issue,
            "VerifyChallenge": self._verify,
            "BatchIssueChallenges": self._batch_issue,
            "BatchVerifyChallenges": self._batch_verify,
            "GetStatus": self._get_status,
        }

    async def _issue(self, data: bytes | None, _context: Context) -> Message:
        request = messages.parse(pb.IssueChallengeRequest, data)
        [result] = self._issue_all([request])
        return replies.issued(pb.IssueChallengeResponse(), or_raise(result))

    async def _verify(self, data: bytes | None, _context: Context) -> Message:
        request = messages.parse(pb.VerifyChallengeRequest, data)
        [result] = await self._verify_all([request])
        return replies.verified(pb.VerifyChallengeResponse(), or_raise(result))

    async def _batch_issue(self, data: bytes | None, _context: Context) -> Message:
        requests = messages.parse_batch(pb.BatchIssueChallengesRequest, data).requests
        results = self._issue_all(requests)
        return replies.batch(pb.BatchIssueChallengesResponse(), results, replies.issued)

    async def _batch_verify(self, data: bytes | None, _context: Context) -> Message:
        requests = messages.parse_batch(pb.BatchVerifyChallengesRequest, data).requests
        results = await self._verify_all(requests)
        return replies.batch(pb.BatchVerifyChallengesResponse(), results, replies.verified)

    async def _get_status(self, data: bytes | None, _context: Context) -> Message:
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
