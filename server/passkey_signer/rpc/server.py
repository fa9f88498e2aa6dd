"""The gRPC server with its services and limits, not yet bound."""

from collections.abc import Callable, Sequence

import grpc

from passkey_signer.rpc import ceremonies, health, messages, reflection, replies, service
from passkey_signer.rpc.answering import Answering
from passkey_signer.rpc.observers import Observer
from passkey_signer.signer import Signer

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


def make_services(
    signer: Signer, status: Callable[[], replies.Status], observers: Sequence[Observer]
) -> list[grpc.GenericRpcHandler]:
    """These outlive a server, which is made again when its socket is lost."""
    answering = Answering(observers)
    return [
        answering.handler(service.NAME, service.SignerService(signer, status, observers).methods()),
        answering.handler(
            ceremonies.NAME, ceremonies.CeremoniesService(signer, observers).methods()
        ),
    ]


def make_server(
    services: Sequence[grpc.GenericRpcHandler], checks: health.HealthService
) -> grpc.aio.Server:
    described = reflection.handlers([service.NAME, ceremonies.NAME, health.NAME])
    return grpc.aio.server(handlers=[*services, checks.handler(), *described], options=OPTIONS)
