"""The Python clients in a process of their own: what they import, and what a fork does."""

import sys
from pathlib import Path

import pytest

from tests.clients.drivers import PYTHON
from tests.support.programs import run


def children_say(sidecar, before_the_fork, **variables):
    app = Path(__file__).with_name("forking_app.py")
    done = run(PYTHON, app, before_the_fork, env=sidecar.env | variables, timeout=90)
    return done.stdout.splitlines()


def modules_after(code, **options):
    return set(
        run(PYTHON, "-c", f"{code}\nimport sys; print(*sys.modules)", **options).stdout.split()
    )


@pytest.mark.parametrize("before", ["nothing", "blocking call", "call in a loop that ended"])
def test_a_client_works_on_both_sides_of_a_fork(shared_sidecar, before):
    assert children_say(shared_sidecar, before) == ["OK"] * 4


@pytest.mark.parametrize(
    "use",
    [
        "asyncio.run(AsyncSignerClient(timeout=60).issue_challenge())",
        "with SignerClient(timeout=60) as client: client.issue_challenge()",
        "SignerClient(timeout=60).issue_challenge()",
    ],
    ids=["loop ended", "closed", "dropped"],
)
def test_a_fork_right_after_a_close_waits_for_the_threads_of_grpcio(shared_sidecar, use):
    code = (
        "import asyncio, os\n"
        "# Hooks run in reverse order, so this one sees what the client's hook has left.\n"
        "os.register_at_fork(before=lambda: print(len(os.listdir('/proc/self/task'))))\n"
        "from passkey_signer_client import AsyncSignerClient, SignerClient, _forks\n"
        "_forks._SECONDS_FOR_THREADS_TO_END = 60\n"
        "for _ in range(40):\n"
        "    _forks.forks._wait_until = 0\n"
        f"    {use}\n"
        "    os.waitpid(os.fork() or os._exit(0), 0)"
    )
    threads = run(PYTHON, "-c", code, env=shared_sidecar.env, timeout=90).stdout.split()
    assert threads == ["1"] * 40


def test_a_fork_goes_ahead_when_threads_outlive_a_closed_channel(shared_sidecar):
    assert children_say(shared_sidecar, "both kinds of call") == ["OK"] * 4


def test_a_fork_that_grpcio_cannot_survive_is_a_clear_error_at_once(shared_sidecar):
    minor = int(run(PYTHON, "-c", "import grpc; print(grpc.__version__)").stdout.split(".")[1])
    as_the_readme_says = {"GRPC_ENABLE_FORK_SUPPORT": 0} if minor < 80 else {}
    errors = children_say(shared_sidecar, "call in a loop that lives", **as_the_readme_says)
    assert len(errors) == 4
    assert all("before the fork" in error for error in errors)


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
