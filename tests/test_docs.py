"""The docs' commands run, their links lead somewhere, and their tables are complete."""

import re
import sys

import pytest

from passkey_signer.cli.serve import serve
from passkey_signer.errors import Reason
from tests.support.key_services import private_file
from tests.support.programs import ROOT, eventually, require, run
from tests.support.sidecar import COMMAND

PAGES = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("client/*/README.md")]
# The README's two functions in Flask: a login without the cookie, with it, and with it again.
FLASK_APP = """
import base64, json
from flask import Flask, Response, request
from passkey_signer_client import RejectedError

app = Flask("readme")
app.register_error_handler(RejectedError, lambda error: error.reason)

def encode(data):
    return base64.urlsafe_b64encode(data).rstrip(b"=").decode()

@app.post("/begin")
def begin():
    response = Response()
    response.data, timeout_ms = begin_login(request, response)
    assert 300_000 < timeout_ms <= 600_000
    return response

@app.post("/finish")
def finish():
    return "OK" if finish_login(request, request.json) == challenge else "another challenge"

browser = app.test_client()
for _ in range(40):  # Enough views of the page to need deletions.
    answer = browser.post("/begin")
    assert len(answer.request.headers.get("Cookie", "")) <= 4096
challenge = answer.data
client_data = encode(json.dumps({"challenge": encode(challenge)}).encode())
for visitor in (app.test_client(), browser, browser):
    print(visitor.post("/finish", json=client_data).text)
"""


def page(name):
    return (ROOT / "docs" / name).read_text()


def section(name, heading):
    return page(name).partition(f"\n## {heading}\n")[2].partition("\n## ")[0]


def run_shell_blocks(text, sidecar):
    """Run the text's shell blocks as one script, and return all that it printed."""
    script = "\n".join(["exec 2>&1", *re.findall(r"```sh\n(.*?)```", text, re.DOTALL)])
    if "jq " in script:
        require("jq")
    command = [require("bash"), "-euo", "pipefail", "-c", script]
    return run(*command, env=sidecar.env, cwd=sidecar.folder).stdout


@pytest.mark.slow
def test_the_readme_logs_in(sidecar):
    [code] = re.findall(r"```python\n(.*?)```", PAGES[0].read_text(), re.DOTALL)
    done = run(sys.executable, "-c", code + FLASK_APP, env=sidecar.env)
    assert done.stdout.split() == ["NO_TOKEN", "OK", "REPLAYED"]


def test_the_hints_can_be_pasted(make_sidecar):
    sidecar = make_sidecar("--hints").start()
    eventually(lambda: "Ctrl-C" in sidecar.log)
    script = "\n".join(re.findall(r"^  (.*)", sidecar.log, re.MULTILINE))
    assert "OK" in run(require("sh"), "-ec", script, env={"PATH": ""}).stdout


@pytest.mark.slow
def test_grpcurl(sidecar):
    require("grpcurl")
    text = section("api.md", "grpcurl")
    printed = run_shell_blocks(text, sidecar)
    for expected in (
        "signer.v1.Ceremonies\n",
        "\nsigner.v1.Signer\n",
        "rpc VerifyChallenge (",
        "KEY_STATE_CURRENT",
        '"status": "SERVING"',
        '"challenge_bytes"',
    ):
        assert expected in printed


@pytest.mark.slow
def test_grpcurl_runs_a_whole_ceremony(sidecar):
    require("grpcurl")
    printed = run_shell_blocks(section("api.md", "A ceremony with grpcurl"), sidecar)
    assert printed.count('"user_id": "alice"') == 1
    assert re.search(r"```text\n(.*?)```", page("api.md"), re.DOTALL)[1] in printed


@pytest.mark.slow
def test_grpcurl_describes_every_service_and_calls_every_health_method(sidecar):
    grpcurl = [require("grpcurl"), "-plaintext", f"unix://{sidecar.socket}"]
    assert run(*grpcurl, "describe").stdout.count(" is a service") == 5
    assert run(*grpcurl, "grpc.health.v1.Health/List").stdout.count('"SERVING"') == 3


@pytest.mark.slow
def test_buf_curl(sidecar):
    require("buf")
    printed = run_shell_blocks(section("api.md", "buf curl"), sidecar)
    for expected in (
        "signer.v1.Signer/VerifyChallenge\n",
        '"status": "SERVING"',
        '"challengeBytes"',
        '"message": "REPLAYED: ',
        "google.rpc.ErrorInfo",
    ):
        assert expected in printed


@pytest.mark.slow
@pytest.mark.parametrize("protocol", ["grpc-v1", "grpc-v1alpha"])
def test_reflection_under_each_name(shared_sidecar, protocol):
    flags = [
        "--protocol",
        "grpc",
        "--http2-prior-knowledge",
        "--unix-socket",
        shared_sidecar.socket,
    ]
    flags += ["--reflect-protocol", protocol, "--list-services"]
    assert "signer.v1.Signer" in run(require("buf"), "curl", *flags, "http://localhost").stdout


@pytest.mark.slow
def test_the_runbook_for_a_fleet(make_sidecar, redis_servers, folder):
    env = dict(re.findall(r"^(PASSKEY_SIGNER_\w+)=(.*)", page("rotation.md"), re.MULTILINE))
    assert len(env) == 3
    env["PASSKEY_SIGNER_REPLAY_STORE"] = redis_servers.single().url
    env["PASSKEY_SIGNER_SEAL_KEY_FILE"] = private_file(folder / "seal", "k" * 32)
    sidecar = make_sidecar(env=env)
    run(COMMAND, "keys", "init", "--keys-file", sidecar.folder / "fleet.json")
    assert "exported.json, sealed" in run_shell_blocks(page("shared-keys.md"), sidecar)
    eventually(sidecar.start().client.is_serving)
    before = sidecar.issue()
    assert "starts to sign" in run_shell_blocks(section("rotation.md", "A fleet"), sidecar)
    assert "Revoked" in run_shell_blocks(section("rotation.md", "A leak"), sidecar)
    eventually(lambda: sidecar.outcome(before, user_id="other") == "INVALID_SIGNATURE")
    assert sidecar.outcome(sidecar.issue()) == "OK"


@pytest.mark.slow
def test_the_runbook_for_files_and_their_seals(sidecar):
    before = sidecar.json("keys", "list")["keys"][0]["id"]
    printed = run_shell_blocks(page("rotation.md") + page("sealing.md"), sidecar)
    for expected in ("starts to sign", "\nfalse\n", "Revoked", "Sealed", "Resealed", "Unsealed"):
        assert expected in printed
    [only] = sidecar.json("keys", "list")["keys"]
    assert (only["state"], only["id"] == before) == ("current", False)


def test_the_migration_guide(make_sidecar):
    sidecar = make_sidecar()
    (sidecar.folder / ".env").write_text("PASSKEY_CHALLENGE_SECRET=old\n")
    assert "keys.json is valid" in run_shell_blocks(page("migrating.md"), sidecar)


def test_every_flag_reason_and_metric_is_documented(make_sidecar):
    flags = page("configuration.md") + page("redis.md") + page("sealing.md")
    assert [p.opts[0] for p in serve.params if f"`{p.opts[0]}`" not in flags] == []
    assert [reason for reason in Reason if f"`{reason}`" not in page("api.md")] == []
    metrics = make_sidecar("--metrics-address", "127.0.0.1:0").start().http("/metrics")[1]
    names = re.findall(r"# TYPE passkey_signer_(\w+)", metrics)
    assert len(names) > 10
    assert [name for name in names if f"`{name}`" not in page("operations.md")] == []


@pytest.mark.parametrize("path", PAGES, ids=lambda path: str(path.relative_to(ROOT)))
def test_links(path):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", path.read_text()):
        linked = path.parent / target if target else path
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
