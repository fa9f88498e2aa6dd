"""The Node client and its example in the real Jest, Turborepo and Express, as the README says."""

import json
import re
import shutil

import pytest

from tests.clients.drivers import build
from tests.clients.node_readme import CLIENT, EXPRESS, FAKE_TIMERS, PASS_THROUGH
from tests.support.programs import free_port, run

pytestmark = pytest.mark.slow

TOOLS = ["jest@30.5.2", "turbo@2.11.13", "express@4.22.3", "express5@npm:express@5.3.0"]
JEST_TESTS = """
const { ChallengeCookies, SignerClient } = require("passkey-signer-client");

const signer = new SignerClient({ timeoutMs: 60_000 });

async function logIn() {
  const cookies = new ChallengeCookies(signer);
  const { setCookies, challengeBytes } = await cookies.begin("", { userId: "alice" });
  const challenge = Buffer.from(challengeBytes).toString("base64url");
  const clientData = Buffer.from(JSON.stringify({ challenge })).toString("base64url");
  const answer = [setCookies[0].split(";")[0], clientData];
  expect((await cookies.finish(...answer)).userId).toBe("alice");
  await expect(cookies.finish(...answer)).rejects.toMatchObject({ reason: "REPLAYED" });
}

test("lone calls, then batches", async () => {
  await logIn();
  if (setTimeout.clock) jest.advanceTimersByTime(3_600_000); // gRPC closes an idle connection.
  await Promise.all([logIn(), logIn()]);
});

test("an outage", async () => {
  const lost = new SignerClient({ socket: `${__dirname}/none.sock`, timeoutMs: 50 });
  const call = lost.issueChallenge();
  if (setTimeout.clock) jest.advanceTimersByTime(50);
  await expect(call).rejects.toMatchObject({ name: "UnavailableError" });
  lost.close(); // Otherwise it goes on reconnecting, and Jest may look during an attempt.
});
"""
EXPRESS_APP = """
import express from "{package}";
import {{ users }} from "./accounts.mjs";

const app = express();
{middleware}
{snippet}
app.get("/", (_, response) => response.end());
app.get("/break-the-database", (_, response) => {{
  users.has = () => {{ throw new Error("the database is down"); }};
  response.end();
}});
app.listen(process.env.PORT, "127.0.0.1");
"""


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    build("node")
    folder = tmp_path_factory.mktemp("app")
    run("npm", "pack", "--ignore-scripts", CLIENT, cwd=folder)
    version = json.loads((CLIENT / "package.json").read_text())["devDependencies"]
    library = f"@simplewebauthn/server@{version['@simplewebauthn/server']}"
    manager = f"npm@{run('npm', '--version').stdout.strip()}"
    scripts = {"test": "node check.cjs"}
    manifest = {"name": "app", "packageManager": manager, "scripts": scripts}
    (folder / "package.json").write_text(json.dumps(manifest))
    flags = ["--ignore-scripts", "--prefer-offline", "--no-audit", "--no-fund"]
    run("npm", "install", *flags, *folder.glob("*.tgz"), library, *TOOLS, cwd=folder)
    return folder


@pytest.mark.parametrize(
    "setting",
    ["", FAKE_TIMERS, f"{FAKE_TIMERS}.setSystemTime(new Date('2020-01-01'))"],
    ids=["real timers", "fake timers", "fake timers in the past"],
)
def test_jest_passes_and_finds_no_open_handle(project, shared_sidecar, setting):
    (project / "login.test.js").write_text(f"{setting};{JEST_TESTS}")
    flags = ["--detectOpenHandles", "--testTimeout=60000", f"--cacheDirectory={project / 'cache'}"]
    jest = project / "node_modules/.bin/jest"
    printed = run(jest, *flags, cwd=project, env=shared_sidecar.env, timeout=180).stderr
    assert "2 passed, 2 total" in printed
    assert "open handle" not in printed


def test_turborepo_needs_its_setting_and_the_error_says_why(project, shared_sidecar, folder):
    def run_task(setting, timeout_ms):
        (project / "turbo.json").write_text(
            f'{{{setting} "tasks": {{"test": {{"cache": false}}}}}}'
        )
        (project / "check.cjs").write_text(
            'const { SignerClient } = require("passkey-signer-client");'
            f"new SignerClient({{ timeoutMs: {timeout_ms} }}).isServing().then("
            "(serving) => console.log({ serving }), (error) => console.log(error.message));"
        )
        quiet = {"TURBO_TELEMETRY_DISABLED": 1, "TURBO_NO_UPDATE_NOTIFIER": 1}
        env = quiet | {"HOME": folder, "PASSKEY_SIGNER_SOCKET": shared_sidecar.socket}
        turbo = project / "node_modules/.bin/turbo"
        return run(turbo, "run", "test", "--no-color", cwd=project, env=env).stdout

    (project / ".npmrc").write_text("update-notifier=false\n")
    printed = run_task("", 50)
    assert "PASSKEY_SIGNER_SOCKET is unset" in printed
    assert f"{folder}/.local/state/passkey-signer/signer.sock" in printed
    assert "serving: true" in run_task(f"{PASS_THROUGH},", 60_000)


@pytest.mark.parametrize(
    ("package", "middleware"),
    [("express", ""), ("express", "app.use(express.json());"), ("express5", "")],
    ids=["Express 4", "Express 4 with a JSON parser", "Express 5"],
)
def test_the_example_answers_every_failure_in_express(project, sidecar, package, middleware):
    # `make test` collects this file, and does not install what these modules import.
    from tests.examples.visitor import Visitor, refused
    from tests.examples.websites import Website

    for name in ("accounts.mjs", "api.mjs", "passkeys.mjs"):
        shutil.copy(CLIENT / "example" / name, project)
    app = EXPRESS_APP.format(package=package, middleware=middleware, snippet=EXPRESS)
    (project / "app.mjs").write_text(app)
    port = free_port()
    with Website(["node", "app.mjs"], port, project, PORT=port, **sidecar.env) as site:
        alice = Visitor(site).register().sign_out()
        answer = alice.assertion()
        assert alice.finish("login", answer, Cookie=None) == refused("NO_TOKEN")
        assert alice.finish("login", answer, Origin=None) == refused("FOREIGN_ORIGIN", 403)
        assert alice.finish("login", answer) == alice.welcome
        assert alice.finish("login", answer) == refused("REPLAYED")
        assert alice.finish("login", None) == refused("BAD_REQUEST", 400)
        assert site.request("POST", "/login/finish")[0].status == 400

        alice.passkey.origin = "http://localhost:1"
        assert alice.sign_in() == refused("WEBAUTHN")
        assert re.search(r"^WebAuthn refused: .*origin.*localhost:1", site.output, re.M)

        site.request("GET", "/break-the-database")
        assert alice.post("/register/begin", {"user": "bob"}) == refused("INTERNAL", 500)
        sidecar.kill()
        assert alice.post("/login/begin") == refused("UNAVAILABLE", 503)
        assert alice.signed_in_as() == alice.name  # An unhandled rejection would have ended Node.
