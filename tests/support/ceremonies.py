"""The Ceremonies service, called as generated stubs call it."""

import json
from types import SimpleNamespace

import grpc

from passkey_signer.rpc.server import make_services
from passkey_signer_client.proto import ceremonies_pb2 as pb
from tests.support.programs import ROOT
from tests.support.vectors import base64url

SERVICE_CONFIG = (ROOT / "protos/signer/v1/ceremonies_service_config.json").read_text()


def client_data(challenge):
    return base64url(json.dumps({"type": "webauthn.get", "challenge": challenge}).encode())


def answer_to(begun, **fields):
    """The fields with which a browser finishes the login that it began."""
    return {
        "cookie_headers": [begun.set_cookie_headers[-1].partition(";")[0].encode()],
        "client_data_json": client_data(begun.challenge),
        "purpose": "login",
        "any_user": "expected_user_id" not in fields,
    } | fields


class Ceremonies:
    def __init__(self, sidecar, service_config=None):
        options = [
            ("grpc.use_local_subchannel_pool", 1),
            ("grpc.initial_reconnect_backoff_ms", 100),
            ("grpc.max_reconnect_backoff_ms", 1000),
            # With its retries on, gRPC overwrites a caller's own grpc-previous-rpc-attempts.
            ("grpc.service_config", service_config)
            if service_config
            else ("grpc.enable_retries", 0),
        ]
        self._channel = grpc.insecure_channel(f"unix://{sidecar.socket}", options)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._channel.close()

    def method(self, name):
        """Takes the request as bytes."""
        parse = getattr(pb, f"{name}Response").FromString
        return self._channel.unary_unary(f"/signer.v1.Ceremonies/{name}", None, parse)

    def begin(self, **fields):
        request = pb.BeginCeremonyRequest(**{"purpose": "login"} | fields)
        return self.method("BeginCeremony")(request.SerializeToString())

    def finish(self, metadata=None, **fields):
        request = pb.FinishCeremonyRequest(**fields)
        return self.method("FinishCeremony")(request.SerializeToString(), metadata=metadata)


class InProcessCeremonies(Ceremonies):
    """The same handlers with no socket, so that `make mutate` can see what the tests run."""

    def __init__(self, signer, wait, observers=()):
        self._handlers, self._wait = make_services(signer, None, observers), wait

    def method(self, name):
        details = SimpleNamespace(method=f"/signer.v1.Ceremonies/{name}")
        [handler] = filter(None, (each.service(details) for each in self._handlers))

        def call(request, metadata=None):
            reply = self._wait(handler.stream_unary(None, _Context(request, metadata)))
            return getattr(pb, f"{name}Response").FromString(reply)

        return call


class _Context:
    def __init__(self, request, metadata):
        self._request, self._metadata = request, metadata

    async def read(self):
        return self._request

    def invocation_metadata(self):
        return self._metadata

    async def abort(self, code, details, trailers):
        raise grpc.aio.AioRpcError(code, None, trailers, details)


def attempt(call, **fields):
    """The reply, or the error."""
    try:
        return call(**fields)
    except grpc.RpcError as error:
        return error


def outcome(call, **fields):
    """ "OK" or the reason."""
    result = attempt(call, **fields)
    return result.details().partition(":")[0] if isinstance(result, grpc.RpcError) else "OK"
