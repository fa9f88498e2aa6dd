"""Server reflection as v1 and as v1alpha, which differ only in name. grpcio ships only v1alpha."""

from collections.abc import AsyncIterator, Sequence
from functools import cache

import grpc
from google.protobuf import descriptor_pb2, descriptor_pool, text_format
from grpc_reflection.v1alpha import reflection, reflection_pb2

from passkey_signer.errors import CallError
from passkey_signer.rpc import messages, statuses

NAMES = ("grpc.reflection.v1.ServerReflection", "grpc.reflection.v1alpha.ServerReflection")


def handlers(services: Sequence[str]) -> list[grpc.GenericRpcHandler]:
    _describe_v1()
    listed = [*services, *NAMES]
    servicer = reflection.ReflectionServicer(listed)

    async def info(requests: AsyncIterator[bytes], context: statuses.Context) -> None:
        async for data in requests:
            try:
                request = messages.parse(reflection_pb2.ServerReflectionRequest, data)
            except CallError as error:
                await statuses.abort(context, error)
            # Protobuf's Python pool cannot find a method's file, which is also its service's.
            if (owner := request.file_containing_symbol.rpartition(".")[0]) in listed:
                request.file_containing_symbol = owner
            for response in servicer.ServerReflectionInfo([request], context):
                await context.write(response.SerializeToString())

    method: dict[str, grpc.RpcMethodHandler[bytes, bytes]] = {
        "ServerReflectionInfo": grpc.stream_stream_rpc_method_handler(info)
    }
    return [grpc.method_handlers_generic_handler(name, method) for name in NAMES]


@cache
def _describe_v1() -> None:
    """Tools describe every service that is listed, so v1 needs a descriptor too."""
    alpha = descriptor_pb2.FileDescriptorProto.FromString(reflection_pb2.DESCRIPTOR.serialized_pb)
    alpha.ClearField("options")
    renamed = text_format.MessageToString(alpha).replace("v1alpha", "v1")
    descriptor_pool.Default().Add(text_format.Parse(renamed, descriptor_pb2.FileDescriptorProto()))
