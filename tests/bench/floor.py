"""The floor: grpc.aio with the sidecar's event loop and options, and handlers that do nothing."""

import gc
import sys

import grpc
import uvloop

from passkey_signer.rpc.server import OPTIONS


async def nothing(request, context):
    return b""


async def main(socket):
    handler = grpc.unary_unary_rpc_method_handler(nothing)
    methods = dict.fromkeys(["IssueChallenge", "VerifyChallenge"], handler)
    service = grpc.method_handlers_generic_handler("signer.v1.Signer", methods)
    server = grpc.aio.server(handlers=[service], options=OPTIONS)
    server.add_insecure_port(f"unix:{socket}")
    await server.start()
    gc.freeze()
    await server.wait_for_termination()


if __name__ == "__main__":
    uvloop.run(main(sys.argv[1]))
