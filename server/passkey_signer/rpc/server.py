"""The gRPC server with its services and limits, not yet bound."""

import grpc

from passkey_signer.rpc import health, messages, reflection, service

_MAX_QUEUED_CALLS = 10_000

OPTIONS = (
    ("grpc.max_receive_message_length", messages.MAX_MESSAGE_BYTES),
    # Identity only: a small compressed request could inflate far past the limit.
    ("grpc.compression_enabled_algorithms_bitset", 1),
    # Probing would widen every stream's window to megabytes, which the intake could not hold back.
    ("grpc.http2.bdp_probe", 0),
    # By default gRPC starts to cancel calls at random once 1,000 wait for the event loop.
    ("grpc.server.max_pending_requests", _MAX_QUEUED_CALLS),
    ("grpc.server.max_pending_requests_hard_limit", _MAX_QUEUED_CALLS),
    ("grpc.enable_channelz", 0),
)


def make_server(signer: service.SignerService, checks: health.HealthService) -> grpc.aio.Server:
    handlers = [
        signer.handler(),
        checks.handler(),
        *reflection.handlers([service.NAME, health.NAME]),
    ]
    return grpc.aio.server(handlers=handlers, options=OPTIONS)
