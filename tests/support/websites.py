"""The demo or an example, as a process that listens on loopback."""

import http.client
import json
import os
import signal
import subprocess
import sys
import tempfile
from contextlib import closing, suppress

from tests.support.builds import build
from tests.support.programs import ROOT, environment, eventually, free_port

DEMO = [sys.executable, "-m", "demo"]
EXAMPLES = ["python", "node", "go", "java", "ruby"]
_FOLDERS = {
    "python": ROOT / "client/python",
    "go": ROOT / "client/go/example",
    "ruby": ROOT / "client/ruby/example",
}


class Website:
    stop_signal = signal.SIGTERM

    def __init__(self, command, port, folder=ROOT, **variables):
        self.port = port
        self.origin = variables.get("ORIGIN", f"http://localhost:{port}")
        self._command, self._folder = command, folder
        self._environment = environment(**variables)

    def __enter__(self):
        self._output = tempfile.TemporaryFile("a+")
        self.process = subprocess.Popen(
            self._command,
            cwd=self._folder,
            env=self._environment,
            stdin=subprocess.PIPE,
            stdout=self._output,
            stderr=self._output,
            start_new_session=True,
        )
        try:
            eventually(self._answers, within=90)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self.process.send_signal(self.stop_signal)
        try:
            self.process.wait(30)
        finally:
            self.signal_group(signal.SIGKILL)
            self.process.stdin.close()
            self._output.close()

    @property
    def output(self):
        self._output.seek(0)
        return self._output.read()

    def signal_group(self, number):
        """Signal the process and its children, as a terminal does. False if none is left."""
        with suppress(ProcessLookupError):
            os.killpg(self.process.pid, number)
            return True
        return False

    def request(self, method, path, body=None, **headers):
        """The response and its body. A header that is None is left out."""
        usual = {
            "Host": f"localhost:{self.port}",
            "Origin": self.origin,
            "Content-Type": "application/json",
        }
        sent = {name: value for name, value in (usual | headers).items() if value is not None}
        with closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)) as connection:
            connection.request(method, path, body, sent)
            response = connection.getresponse()
            return response, response.read()

    def post(self, path, body=None, **headers):
        """The status and the JSON answer."""
        response, content = self.request("POST", path, json.dumps(body or {}), **headers)
        return response.status, json.loads(content)

    def _answers(self):
        assert self.process.poll() is None, self.output
        with suppress(ConnectionError):
            return self.request("GET", "/")[0].status == 200


def demo_site(*flags, **variables):
    port = free_port()
    return Website([*DEMO, "--port", str(port), *flags], port, **variables)


def example_command(language):
    """The command, and the folder to run it in."""
    folder = _FOLDERS.get(language, ROOT)
    if language == "python":
        return [sys.executable, "-m", "example"], folder
    return [build(language) / "example"], folder


def example_site(language, socket, **variables):
    (command, folder), port = example_command(language), free_port()
    return Website(command, port, folder, PORT=port, PASSKEY_SIGNER_SOCKET=socket, **variables)
