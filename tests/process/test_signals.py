"""Signals during the start, each sent at the moment that a chosen module is imported."""

import signal

import pytest

# The first import that is not needed for blocking signals, and one from the slow middle.
MOMENTS = ["passkey_signer.process.hardening", "click"]
HOOK = """
import os, sys, time

def send(event, arguments):
    if event == "import" and arguments[0] == {module!r}:
        os.kill(os.getpid(), {number})
        time.sleep({hang})

sys.addaudithook(send)
"""


@pytest.fixture
def signalled(make_sidecar, folder):
    def make(number, module, hang=0):
        hook = HOOK.format(module=module, number=int(number), hang=hang)
        (folder / "sitecustomize.py").write_text(hook)
        return make_sidecar(env={"PYTHONPATH": folder})

    return make


@pytest.mark.parametrize("module", MOMENTS)
def test_an_early_sighup_does_no_harm(signalled, module):
    assert signalled(signal.SIGHUP, module).start().client.is_serving()


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
@pytest.mark.parametrize(("module", "hang"), [(MOMENTS[0], 0), (MOMENTS[1], 600)])
def test_an_early_stop_is_a_clean_exit_even_if_the_import_hangs(signalled, number, module, hang):
    sidecar = signalled(number, module, hang).launch()
    assert sidecar.process.wait(60) == 0
    assert "Traceback" not in sidecar.log
    assert not sidecar.socket.exists()


@pytest.mark.parametrize(
    ("number", "status"),
    [(signal.SIGHUP, -signal.SIGHUP), (signal.SIGTERM, -signal.SIGTERM), (signal.SIGINT, 1)],
)
def test_other_commands_end_as_any_program_does(signalled, number, status):
    done = signalled(number, "click").run("status", check=False)
    assert done.returncode == status
    assert done.stderr == ("Aborted!\n" if number == signal.SIGINT else "")
