"""Each limit just under and just over, on a sidecar whose memory is capped."""

import resource
import threading
from collections import Counter

import grpc
import pytest

from passkey_signer_client import SignerClient
from passkey_signer_client.proto import signer_pb2 as pb
from tests.support.programs import require_linux
from tests.support.wire import call, channel_to, failure

Code = grpc.StatusCode
MIB = 2**20
HEADROOM = 128 * MIB


def memory(sidecar, field):
    with open(f"/proc/{sidecar.process.pid}/status") as status:
        return next(int(line.split()[1]) * 1024 for line in status if line.startswith(field))


@pytest.fixture
def channel(sidecar):
    """Afterwards the sidecar must still log in, and must have stayed within its headroom."""
    require_linux("cap another process's memory")
    assert sidecar.outcome(sidecar.issue()) == "OK"
    # The kernel's cap counts reserved address space too, such as the stacks of later threads.
    cap = memory(sidecar, "VmData") + 2 * HEADROOM
    resource.prlimit(sidecar.process.pid, resource.RLIMIT_DATA, (cap, cap))
    before = memory(sidecar, "VmRSS")
    with channel_to(sidecar) as channel:
        yield channel
    assert sidecar.outcome(sidecar.issue()) == "OK"
    assert memory(sidecar, "VmHWM") < before + HEADROOM


def refusal(channel, method, request):
    error = failure(channel, method, request)
    return f"{error.code().name} {error.details()}"


@pytest.mark.parametrize("character", ["é", "\x01"])
@pytest.mark.parametrize(("field", "limit"), [("user_id", 1024), ("purpose", 128)])
def test_user_and_purpose(sidecar, channel, field, limit, character):
    longest = character * (limit // len(character.encode()))
    login = sidecar.issue(**{field: longest})
    assert sidecar.outcome(login) == "OK"
    for method in ("IssueChallenge", "VerifyChallenge"):
        request = getattr(pb, f"{method}Request")(**{field: longest + "x"})
        said = refusal(channel, method, request)
        assert said.startswith("INVALID_ARGUMENT")
        assert f"{field} is over the limit of {limit} bytes" in said


def test_token(channel):
    at_limit, over = (pb.VerifyChallengeRequest(token="t" * size) for size in (16384, 16385))
    assert "MALFORMED_TOKEN" in refusal(channel, "VerifyChallenge", at_limit)
    assert "INVALID_ARGUMENT: token is over" in refusal(channel, "VerifyChallenge", over)


@pytest.mark.parametrize("item", [{}, {"user_id": "\x01" * 1024}], ids=["small", "large"])
@pytest.mark.parametrize("method", ["BatchIssueChallenges", "BatchVerifyChallenges"])
def test_batch(channel, method, item):
    batch = getattr(pb, f"{method}Request")
    assert len(call(channel, method, batch(requests=[item] * 1000)).results) == 1000
    for too_many in (batch(requests=[item] * 1001), b"\n\0" * 2 * MIB, b"\x10\0" + b"\n\0" * MIB):
        assert "over the limit of 1000" in refusal(channel, method, too_many)
    assert "not a valid" in refusal(channel, method, b"\n\xff" * MIB)


def test_message(channel):
    at_limit, over = (pb.VerifyChallengeRequest(challenge="c" * (4 * MIB - n)) for n in (5, 4))
    assert at_limit.ByteSize() == 4 * MIB
    assert "MALFORMED_TOKEN" in refusal(channel, "VerifyChallenge", at_limit)
    said = refusal(channel, "VerifyChallenge", over)
    assert said.startswith("RESOURCE_EXHAUSTED")
    assert "4194304" in said


@pytest.mark.slow
def test_a_compressed_request_is_not_inflated(channel):
    verify = channel.unary_unary("/signer.v1.Signer/VerifyChallenge")
    with pytest.raises(grpc.RpcError) as caught:
        verify(bytes(2 * HEADROOM), compression=grpc.Compression.Gzip, timeout=60)
    assert caught.value.code() == Code.UNIMPLEMENTED


def test_a_flood_of_the_largest_messages(sidecar, channel):
    data = pb.VerifyChallengeRequest(token="t" * (4 * MIB - 5)).SerializeToString()
    verify = channel.unary_unary("/signer.v1.Signer/VerifyChallenge")
    flood = [verify.future(data, timeout=120) for _ in range(150)]
    # On a slow host a login can be OVERLOADED too, and an app's client then repeats the call.
    with SignerClient(sidecar.socket) as client:
        issued = client.issue_challenge(ttl=600, timeout=120)
        client.verify_challenge(challenge=issued.challenge, token=issued.token, timeout=120)
    codes = Counter(sent.code() for sent in flood)
    assert set(codes) <= {Code.INVALID_ARGUMENT, Code.RESOURCE_EXHAUSTED}


def test_callers_that_never_send_their_request_hold_up_no_other(sidecar, channel):
    over = threading.Event()
    verify = channel.stream_unary("/signer.v1.Signer/VerifyChallenge")
    stalled = [verify.future(iter(over.wait, True), timeout=60) for _ in range(200)]
    try:
        assert stalled[20].code() == Code.RESOURCE_EXHAUSTED
        assert sidecar.outcome(sidecar.issue()) == "OK"
    finally:
        over.set()
    assert {sent.code() for sent in stalled} == {Code.INVALID_ARGUMENT, Code.RESOURCE_EXHAUSTED}


@pytest.mark.slow
def test_a_burst_of_calls_is_served_not_cancelled(channel):
    issue = channel.unary_unary("/signer.v1.Signer/IssueChallenge")
    burst = [issue.future(b"", timeout=120) for _ in range(5000)]
    assert {sent.code() for sent in burst} == {Code.OK}
