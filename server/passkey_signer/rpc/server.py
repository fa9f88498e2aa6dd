"""The gRPC server with its services and limits, not yet bound."""

import grpc

from passkey_signer.rpc import health, messages, reflection, service

OPTIONS = (("grpc.max_receive_message_length", messages.MAX_MESSAGE_BYTES),)


def make_server(signer: service.SignerService, checks: health.HealthService) -> grpc.aio.Server:
    handlers = [
        signer.handler(),
        checks.handler(),
        *reflection.handlers([service.NAME, health.NAME]),
    ]
    return grpc.aio.server(handlers=handlers, options=OPTIONS)
