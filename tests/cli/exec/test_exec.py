import json
import os
import pty
import re
import signal
import subprocess
import sys
from contextlib import suppress

import click
import pytest

from passkey_signer.cli.keys import keys
from passkey_signer.cli.serve import serve
from tests.support.macos import as_on_macos
from tests.support.programs import environment, eventually, require, require_linux, run
from tests.support.sidecar import COMMAND

EXEC = [COMMAND, "exec", "--"]
# Says which signals it got before SIGUSR1, and whether the sidecar still serves then.
COUNTER = """
import os, signal
from passkey_signer_client import SignerClient

awaited = {signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGUSR1}
assert not signal.pthread_sigmask(signal.SIG_BLOCK, awaited)
print("ready", os.isatty(0), flush=True)
while (number := signal.sigwait(awaited)) != signal.SIGUSR1:
    print(number.name, flush=True)
print("serving", SignerClient().is_serving(), flush=True)
"""


@pytest.fixture(autouse=True)
def leaves_nothing(folder, monkeypatch):
    require("pgrep")
    monkeypatch.setenv("TMPDIR", str(folder / "tmp"))
    (folder / "tmp").mkdir()
    yield
    eventually(lambda: not sidecars(folder))
    assert not any((folder / "tmp").iterdir())


def sidecars(folder):
    return [int(pid) for pid in run("pgrep", "-f", folder / "tmp", check=False).stdout.split()]


@pytest.fixture(params=["this system", "macOS"])
def system(request, folder, monkeypatch):
    if request.param == "macOS":
        monkeypatch.setenv("PYTHONPATH", str(as_on_macos(folder)))


@pytest.fixture
def launch():
    started = []

    def start(*command, through=(), **options):
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        options = pipes | {"start_new_session": True, "text": True} | options
        started.append(subprocess.Popen([*through, *EXEC, *command], env=environment(), **options))
        return started[-1]

    yield start
    for process in started:
        # If only zombies are left of the group, macOS answers EPERM.
        with process, suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)


def test_a_login_works_and_nothing_but_the_command_speaks(folder):
    script = "passkey-signer issue --json | passkey-signer verify >/dev/null && cat; echo e >&2"
    done = run(*EXEC, "sh", "-c", f"{script}; exit 7", input="piped", check=False)
    assert (done.returncode, done.stdout, done.stderr) == (7, "piped", "e\n")
    assert not sidecars(folder)


def test_it_leaves_the_developers_own_set_up_alone(folder):
    own = {
        "PASSKEY_CHALLENGE_SECRET": "s" * 32,
        "PASSKEY_SIGNER_SOCKET": folder / "own.sock",
        "PASSKEY_SIGNER_STATE_DIR": folder / "own",
        "PASSKEY_SIGNER_KEYS_FILE": folder / "own.json",
        "PASSKEY_SIGNER_REPLAY_STORE": f"unix://{folder}/redis.sock",
        "PASSKEY_SIGNER_AUDIT_LOG": folder / "audit",
    }
    script = 'passkey-signer status --json; ls "$PASSKEY_SIGNER_STATE_DIR" >&2'
    done = run(*EXEC, "sh", "-c", script, env=own)
    status = json.loads(done.stdout)
    assert (status["key_source"], status["replay_store"]) == ("generated", "sqlite")
    assert "keys.json" in done.stderr
    assert os.listdir(folder) == ["tmp"]


def test_a_keys_command_changes_only_the_temporary_keys(folder):
    own = {"PASSKEY_SIGNER_KEYS_FILE": folder / "own.json"}
    run(COMMAND, "keys", "init", env=own)
    before = (folder / "own.json").read_bytes()
    done = run(*EXEC, "passkey-signer", "keys", "rotate", "--json", env=own)
    assert json.loads(done.stdout)["changed"]
    assert (folder / "own.json").read_bytes() == before


def test_the_command_gets_only_the_variables_that_lead_to_no_keys_or_store():
    """A new flag fails this test until `exec` hides its variable, or it is listed as harmless."""
    harmless = """
        ACTIVATE_IN AUDIT_VERIFICATIONS CLOCK_SKEW DEV DRAIN_DELAY GRACE HINTS IF_DUE JSON
        LOG_FORMAT LOG_LEVEL MAX_IN_FLIGHT MAX_TTL METRICS_ADDRESS ROTATE_EVERY SOCKET_GROUP
        SOCKET_MODE STORE_TIMEOUT STRICT
    """
    kept = {f"PASSKEY_SIGNER_{name}" for name in harmless.split()}
    kept |= {"PASSKEY_CHALLENGE_TTL_MS", "PASSKEY_RP_ID", "NOTIFY_SOCKET"}
    flags = [flag for command in (serve, *keys.commands.values()) for flag in command.params]
    names = {flag.envvar for flag in flags if isinstance(flag, click.Option)}
    names |= {f"PASSKEY_CHALLENGE_{name}" for name in ("SECRET", "SECRETS", "SECRET_FILE")}
    done = run(*EXEC, "env", env=dict.fromkeys(names | kept, "12345"))
    assert set(re.findall(r"^(\w+)=12345$", done.stdout, re.MULTILINE)) == kept
    assert done.stderr == ""  # The sidecar would warn that NOTIFY_SOCKET leads nowhere.


def test_the_command_inherits_what_it_would_from_a_shell(folder):
    require_linux("read the signal masks in /proc")
    long = folder / "tmp" / ("d" * 100)  # Too long to hold a socket.
    long.mkdir()
    with (folder / "extra").open("w") as extra:
        script = f'ulimit -Hc; grep ^Sig[BI] /proc/self/status; echo "$@" >&{extra.fileno()}'
        words = ["bash", "-c", script, "-", "--help", "--", "a b"]
        options = {"env": {"TMPDIR": long}, "pass_fds": [extra.fileno()]}
        direct = run("nohup", *words, **options).stdout
        assert run("nohup", COMMAND, "exec", *words, **options).stdout == direct
    assert (folder / "extra").read_text() == "--help -- a b\n" * 2
    long.rmdir()


@pytest.mark.parametrize(
    ("mode", "text", "status", "said"),
    [
        (None, "", 127, "command not found"),
        (0o644, "", 126, "Permission denied"),
        (0o755, "exit 3", 3, ""),
        (0o755, "#!/bin/sh\nkill -KILL $$", 137, ""),
    ],
)
def test_the_status_is_a_shells(folder, mode, text, status, said):
    if mode:
        (folder / "program").write_text(text)
        (folder / "program").chmod(mode)
    done = run(*EXEC, folder / "program", check=False)
    assert done.returncode == status
    assert done.stderr == (said and f"passkey-signer: {folder}/program: {said}\n")


def test_a_sidecar_that_cannot_start_runs_no_command():
    done = run(*EXEC, "echo", "ran", env={"PASSKEY_CHALLENGE_TTL_MS": "soon"}, check=False)
    assert (done.returncode, done.stdout) == (1, "")
    assert "PASSKEY_CHALLENGE_TTL_MS must be a number" in done.stderr


def test_each_signal_that_is_sent_to_exec_arrives_once(launch, system):
    process = launch(sys.executable, "-c", COUNTER)
    assert process.stdout.readline() == "ready False\n"
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        process.send_signal(number)
        assert process.stdout.readline() == f"{number.name}\n"
    process.send_signal(signal.SIGUSR1)
    assert process.stdout.read() == "serving True\n"
    assert process.wait(30) == 0


@pytest.mark.parametrize("kill", [os.kill, os.killpg])
def test_kill_stops_the_command(launch, kill):
    process = launch("sh", "-c", "echo ready; read line")
    assert process.stdout.readline() == "ready\n"
    kill(process.pid, signal.SIGTERM)
    assert process.wait(30) == 128 + signal.SIGTERM


@pytest.mark.parametrize("through", [[], ["setsid"]], ids=["in the group", "in its own group"])
def test_ctrl_c_reaches_the_command_once_and_the_sidecar_outlives_it(launch, through, system):
    keyboard, terminal = pty.openpty()
    with open(keyboard, "wb", buffering=0) as keys, open(terminal) as stdin:
        process = launch(
            *through,
            sys.executable,
            "-c",
            COUNTER,
            through=[require("setsid"), "--ctty"],
            stdin=stdin,
            start_new_session=False,
        )
        assert process.stdout.readline() == "ready True\n"
        # Stopped, so that a second SIGINT could not merge with the first.
        process.send_signal(signal.SIGSTOP)
        keys.write(b"\x03")
        if through:
            process.send_signal(signal.SIGCONT)
        assert process.stdout.readline() == "SIGINT\n"
        process.send_signal(signal.SIGCONT)
        process.send_signal(signal.SIGUSR1)
        assert process.stdout.read() == "serving True\n"
        assert process.wait(30) == 0


@pytest.mark.parametrize(
    ("trap", "output", "return_code"),
    [("", "", -signal.SIGINT), ("trap 'exit 130' INT", "status 130\n" * 2, 0)],
    ids=["the command dies of it", "the command handles it"],
)
def test_ctrl_c_ends_a_bash_loop_if_it_ends_the_command(launch, trap, output, return_code):
    loop = [
        "bash",
        "-c",
        'for wait in "read line" "exit 130"; do "$@" "$wait"; echo status $?; done',
    ]
    keyboard, terminal = pty.openpty()
    with open(keyboard, "wb", buffering=0) as keys, open(terminal) as stdin:
        bash = launch(
            *("sh", "-c", f'{trap}\n[ "$0" = "read line" ] && echo ready; $0'),
            through=[require("setsid"), "--ctty", *loop, "bash"],
            stdin=stdin,
            start_new_session=False,
        )
        assert bash.stdout.readline() == "ready\n"
        keys.write(b"\x03")
        assert bash.communicate(timeout=60) == (output, "")
    assert bash.returncode == return_code


@pytest.mark.parametrize(
    ("number", "return_code"),
    [(signal.SIGTERM, 128 + signal.SIGTERM), (signal.SIGINT, -signal.SIGINT)],
)
def test_a_signal_during_the_start_runs_no_command(launch, folder, number, return_code):
    process = launch("sleep", "600")
    eventually(lambda: sidecars(folder), within=60)
    process.send_signal(number)
    assert process.wait(30) == return_code


@pytest.mark.parametrize("kill", [os.kill, os.killpg])
def test_killing_it_leaves_no_sidecar(launch, folder, kill):
    process = launch("sh", "-c", "echo ready; read line")
    assert process.stdout.readline() == "ready\n"
    assert sidecars(folder)
    kill(process.pid, signal.SIGKILL)
    eventually(lambda: not sidecars(folder))


def test_it_cleans_up_before_it_dies_of_sigint(launch, folder):
    process = launch("sh", "-c", "echo ready; read line")
    assert process.stdout.readline() == "ready\n"
    os.kill(*sidecars(folder), signal.SIGSTOP)  # So that the sidecar cannot clean up by itself.
    process.send_signal(signal.SIGINT)
    assert process.wait(30) == -signal.SIGINT
    assert not sidecars(folder)
    assert not any((folder / "tmp").iterdir())


def test_a_sidecar_that_dies_is_reported(launch, folder):
    process = launch("sh", "-c", "echo ready; read line")
    assert process.stdout.readline() == "ready\n"
    os.kill(*sidecars(folder), signal.SIGKILL)
    assert "the sidecar has ended before the command" in process.stderr.readline()
    process.communicate("\n", timeout=30)
    assert process.returncode == 0
