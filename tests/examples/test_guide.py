"""The docs' snippets for tools, run as the pages have them."""

import json
import re
import shlex
import shutil
import signal
from contextlib import closing
from http.client import HTTPConnection

import pytest

from tests.support import guide
from tests.support.builds import build
from tests.support.guide import shell
from tests.support.installs import commit_source
from tests.support.programs import ROOT, free_port, require, run
from tests.support.websites import Website

ESBUILD = "esbuild@0.28.2"


@pytest.fixture(scope="module")
def node_app(tmp_path_factory):
    """A project with the built client, esbuild and the guide's test."""
    build("node")
    app, package = tmp_path_factory.mktemp("app"), tmp_path_factory.mktemp("package")
    shutil.copytree(ROOT / "client/node/dist", package / "dist")
    manifest = json.loads((ROOT / "client/node/package.json").read_text())
    (package / "package.json").write_text(json.dumps(manifest | {"scripts": {}}))
    (app / "package.json").write_text(json.dumps({"scripts": {"test": "node --test"}}))
    flags = ["--install-links", "--ignore-scripts", "--prefer-offline", "--no-audit", "--no-fund"]
    run("npm", "install", *flags, package, ESBUILD, cwd=app)
    guide.save("Testing", "js", app)
    return app


def test_uv_installs_the_command_that_runs_an_apps_tests(node_app, folder):
    require("uv")
    script = f'PATH="$UV_TOOL_BIN_DIR:$PATH"\n{guide.blocks("Testing", "sh")[0]}'
    places = {"UV_TOOL_DIR": folder / "tools", "UV_TOOL_BIN_DIR": folder / "bin"}
    printed = shell(script, node_app, UV_PYTHON_DOWNLOADS="never", **places)
    assert (folder / "bin/passkey-signer").exists()
    assert "a token is good once" in printed


def test_uvx_runs_the_command_from_a_git_url(node_app, folder):
    require("uvx")
    [command] = re.findall(r"`(uvx .*?)`", (ROOT / "docs/integrating.md").read_text("utf-8"))
    url = commit_source(folder).removeprefix("git+")
    script = f"{command} exec -- npm test"
    printed = shell(script, node_app, REPOSITORY=url, UV_PYTHON_DOWNLOADS="never")
    assert "a token is good once" in printed


def test_esbuilds_esm_output_needs_the_banner(node_app, shared_sidecar, folder):
    def bundled(command):
        shell(command, node_app)
        name = "app.cjs" if "=cjs" in command else "app.mjs"
        shutil.move(node_app / "dist/app.mjs", folder / name)  # Away from node_modules.
        return run("node", folder / name, env=shared_sidecar.env, check=False)

    shutil.copy(node_app / "login.test.mjs", node_app / "app.mjs")
    [command] = guide.blocks("esbuild", "sh", "frameworks.md")
    bare = command.partition("\\\n")[0]
    assert "Dynamic require of" in bundled(bare).stderr
    for working in (command, bare.replace("=esm", "=cjs")):
        done = bundled(working)
        assert (done.returncode, "a token is good once" in done.stdout) == (0, True), done.stderr


def test_under_gevent_a_waiting_call_holds_up_no_other_request(make_sidecar, folder):
    require("gunicorn")
    guide.save("gevent", "python", folder, "frameworks.md")
    command = shlex.split(guide.blocks("gevent", "sh", "frameworks.md")[0])
    sidecar, port = make_sidecar().start(), free_port()
    command += ["--bind", f"127.0.0.1:{port}"]
    with Website(command, port, folder, HOME=folder, **sidecar.env) as site:
        assert len(site.request("GET", "/begin")[1]) == 43
        sidecar.process.send_signal(signal.SIGSTOP)
        with closing(HTTPConnection("127.0.0.1", port, timeout=60)) as waiting:
            waiting.request("GET", "/begin")
            # Were the worker held up, these would end only after that call had failed.
            assert [site.request("GET", "/")[1] for _ in range(20)] == [b"ok"] * 20
            sidecar.process.send_signal(signal.SIGCONT)
            assert len(waiting.getresponse().read()) == 43
