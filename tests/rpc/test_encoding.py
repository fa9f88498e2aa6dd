"""What is written by hand reads, with protobuf's own parser, as what protobuf would have built."""

from hypothesis import given
from hypothesis import strategies as st

from passkey_signer.errors import CallError, Reason
from passkey_signer.rpc import encoding, statuses
from passkey_signer.rpc.messages import timestamp
from passkey_signer.signer import VerifiedToken
from passkey_signer.times import LAST_INSTANT
from passkey_signer.token import CheckedToken
from passkey_signer_client.proto import signer_pb2 as pb

TEXTS = (st.integers(0, 300) | st.integers(16_000, 17_000)).map(lambda length: "t" * length)
TIMES = st.integers(0, LAST_INSTANT)
ERRORS = st.builds(CallError, st.sampled_from(Reason), st.text())
ISSUED = st.tuples(
    st.just(b"c" * 43), st.binary(min_size=32, max_size=32), TEXTS.map(str.encode), TIMES, st.text()
)
VERIFIED = st.builds(VerifiedToken, st.builds(CheckedToken, TEXTS, TIMES, st.text()))


def built(results, fields):
    return [
        {"error": statuses.as_item(r)} if isinstance(r, CallError) else {"response": fields(r)}
        for r in results
    ]


@given(st.lists(ISSUED | ERRORS, max_size=5))
def test_issued(results):
    def fields(issued):
        names = ("challenge", "challenge_bytes", "token", "expire_time", "key_id")
        return dict(zip(names, issued, strict=True)) | {"expire_time": timestamp(issued[3])}

    parsed = pb.BatchIssueChallengesResponse.FromString(encoding.batch(results, encoding.issued))
    assert parsed == pb.BatchIssueChallengesResponse(results=built(results, fields))


@given(st.lists(VERIFIED | ERRORS, max_size=5))
def test_verified(results):
    def fields(verified):
        return {
            "challenge_bytes": verified.challenge_bytes,
            "expire_time": timestamp(verified.expires_at),
            "key_id": verified.key_id,
        }

    parsed = pb.BatchVerifyChallengesResponse.FromString(encoding.batch(results, encoding.verified))
    assert parsed == pb.BatchVerifyChallengesResponse(results=built(results, fields))
