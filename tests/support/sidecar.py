"""A real sidecar process on a real socket."""

import json
import re
import secrets
import signal
import subprocess
import sys
import urllib.request
from pathlib import Path

from prometheus_client.parser import text_string_to_metric_families

from passkey_signer_client import SignerClient, SignerError
from tests.support.programs import environment, eventually, run

COMMAND = str(Path(sys.executable).parent / "passkey-signer")
_SERVING = re.compile(r'INFO +serving |"message": "serving"')


def shared_key_flags(redis, seal_file):
    """Makes the seal key if it is not there yet."""
    if not seal_file.exists():
        seal_file.touch(0o600)
        seal_file.write_text(secrets.token_urlsafe(32))
    return ["--shared-keys", "--replay-store", redis.url, "--seal-key-file", seal_file]


class Sidecar:
    """`clock` is Unix milliseconds, or text such as "+3000" for an offset; `set_clock` moves it.

    `through` is a program that runs the command, such as `["nice"]`.
    """

    def __init__(self, folder, *flags, env=None, clock=None, through=()):
        self.folder = Path(folder)
        self.folder.mkdir(exist_ok=True)
        self.state_dir = self.folder / "state"
        self.socket = self.folder / "signer.sock"
        self.keys_file = self.state_dir / "keys.json"
        self.flags = [str(flag) for flag in flags]
        self.env = {
            "PASSKEY_SIGNER_SOCKET": self.socket,
            "PASSKEY_SIGNER_STATE_DIR": self.state_dir,
            **(env or {}),
        }
        self.process = None
        # One RPC for each call, so that a test sees the sidecar's own behaviour.
        self.client = SignerClient(self.socket, retries=False, batching=False)
        self._command = [COMMAND]
        self._log = self.folder / "log"
        self._log.touch()
        if clock is not None:
            self.set_clock(clock)
            launcher = Path(__file__).with_name("clocked.py")
            self._command = [sys.executable, "-P", str(launcher), str(self.folder / "clock")]
        self._command[:0] = through

    def launch(self, **popen_options):
        """Start, and wait for nothing."""
        with self._log.open("ab") as log:
            self.process = subprocess.Popen(
                [*self._command, "serve", *self.flags],
                env=environment(**self.env),
                **{"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log} | popen_options,
            )
        return self

    def start(self, **popen_options):
        """Start, or start again, and wait until it serves."""
        seen = len(self.log)
        self.launch(**popen_options)
        eventually(
            lambda: _SERVING.search(self.log, seen) or self.process.poll() is not None, within=60
        )
        assert self.process.poll() is None, self.log
        return self

    def refusal(self, status=1):
        """The output of a `serve` that must not start."""
        done = self.run("serve", *self.flags, check=False, timeout=60)
        assert done.returncode == status, done.stderr
        assert "Traceback" not in done.stderr
        return done.stdout + done.stderr

    def stop(self, how=signal.SIGTERM):
        self.process.send_signal(how)
        return self.process.wait(timeout=30)

    def kill(self):
        self.stop(signal.SIGKILL)

    def close(self):
        self.client.close()
        if self.process is not None:
            self.kill()

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.close()

    def set_clock(self, value):
        (self.folder / "clock.new").write_text(str(value))
        (self.folder / "clock.new").rename(self.folder / "clock")

    def run(self, *arguments, **options):
        """Run another command against this sidecar, or on its state directory."""
        return run(*self._command, *arguments, env=self.env, **options)

    def json(self, *arguments):
        return json.loads(self.run(*arguments, "--json").stdout)

    @property
    def log(self):
        return self._log.read_text()

    @property
    def warnings(self):
        return "\n".join(self.client.get_status().warnings)

    def issue(self, user_id="alice", **options):
        """The arguments with which the new token verifies."""
        issued = self.client.issue_challenge(user_id, **options)
        return {
            "user_id": user_id,
            "challenge": issued.challenge,
            "token": issued.token,
            "purpose": options.get("purpose", ""),
        }

    def outcome(self, login, **changes):
        """Verify, and return "OK" or the reason."""
        try:
            self.client.verify_challenge(**(login | changes))
        except SignerError as error:
            return error.reason or str(error)
        return "OK"

    def http(self, path, host="127.0.0.1"):
        """The status and the body from a sidecar started with --metrics-address 127.0.0.1:0."""
        port = re.findall(r'metrics.*port"?[=:] ?(\d+)', self.log)[-1]
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            response = opener.open(f"http://{host}:{port}{path}", timeout=10)
        except urllib.error.HTTPError as error:
            response = error
        with response:
            return response.status, response.read().decode()

    def metric(self, name, **labels):
        """The sum of the samples that have these labels."""
        return sum(
            sample.value
            for family in text_string_to_metric_families(self.http("/metrics")[1])
            for sample in family.samples
            if sample.name == f"passkey_signer_{name}" and labels.items() <= sample.labels.items()
        )
