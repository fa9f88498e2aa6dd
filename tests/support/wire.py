"""Calls with nothing between the test and the wire."""

import grpc
import pytest

from passkey_signer_client.proto import signer_pb2 as pb


def channel_to(sidecar):
    options = [("grpc.use_local_subchannel_pool", 1), ("grpc.max_receive_message_length", -1)]
    return grpc.insecure_channel(f"unix://{sidecar.socket}", options)


def call(channel, method, request):
    """`request` is a message or bytes."""
    data = request if isinstance(request, bytes) else request.SerializeToString()
    reply = channel.unary_unary(f"/signer.v1.Signer/{method}")(data, timeout=30)
    return getattr(pb, f"{method}Response").FromString(reply)


def failure(channel, method, request):
    with pytest.raises(grpc.RpcError) as caught:
        call(channel, method, request)
    return caught.value


def batch_verify(channel, logins):
    """ "OK" or the reason, for each."""
    reply = call(channel, "BatchVerifyChallenges", pb.BatchVerifyChallengesRequest(requests=logins))
    return ["OK" if item.HasField("response") else item.error.reason for item in reply.results]
