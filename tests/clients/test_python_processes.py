"""The Python clients in a process of their own: what they import."""

import sys

from tests.clients.drivers import PYTHON
from tests.support.programs import run


def modules_after(code, **options):
    return set(
        run(PYTHON, "-c", f"{code}\nimport sys; print(*sys.modules)", **options).stdout.split()
    )


def test_finding_the_socket_loads_no_grpc():
    loaded = modules_after("import passkey_signer_client.address")
    assert "passkey_signer_client" in loaded
    assert not loaded & {"grpc", "google.protobuf", "asyncio"}


def test_a_health_check_loads_no_protobuf(shared_sidecar):
    code = "from passkey_signer_client import SignerClient; assert SignerClient().is_serving()"
    assert "google.protobuf" not in modules_after(code, env=shared_sidecar.env)


def test_the_clients_load_nothing_but_grpcio_and_protobuf(shared_sidecar):
    needed = modules_after("import grpc, google.protobuf.timestamp_pb2")
    code = "from passkey_signer_client import *; assert SignerClient().is_serving()"
    added = modules_after(code, env=shared_sidecar.env) - needed
    assert "passkey_signer_client.aio" in added
    allowed = ("passkey_signer_client", "grpc.", "google.protobuf.")
    others = {name.partition(".")[0] for name in added if not name.startswith(allowed)}
    assert others <= sys.stdlib_module_names


def test_an_app_that_has_googles_own_protos_meets_no_clash(shared_sidecar):
    code = (
        "from passkey_signer_client import SignerClient; SignerClient().get_status()\n"
        "from google.protobuf import descriptor_pool\n"
        "for name in 'grpc.health.v1.HealthCheckResponse', 'google.rpc.Status', 'signer.v1.Key':\n"
        "    try: print(descriptor_pool.Default().FindMessageTypeByName(name).full_name)\n"
        "    except KeyError: pass"
    )
    assert run(PYTHON, "-c", code, env=shared_sidecar.env).stdout == "signer.v1.Key\n"
