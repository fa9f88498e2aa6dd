"""The Node client in the real Jest, Turborepo, Bun and web frameworks."""

import json

import pytest

from tests.clients.node_readme import CLIENT, FAKE_TIMERS, PASS_THROUGH
from tests.support.builds import build
from tests.support.programs import run

pytestmark = pytest.mark.slow

TOOLS = ["bun@1.5.0", "jest@30.5.2", "turbo@2.11.13"]
FRAMEWORKS = [
    "@fastify/cookie@11.1.6",
    "@hono/node-server@2.1.13",
    "@sveltejs/kit@2.70.4",
    "fastify@5.12.10",
    "h3-1@npm:h3@1.15.11",
    "h3@2.1.2",
    "hono@4.13.28",
    "koa@3.3.0",
    "next@16.5.3",
]
INSTALL = ["npm", "install", "--ignore-scripts", "--prefer-offline", "--no-audit", "--no-fund"]
JEST_TESTS = """
const { ChallengeCookies, SignerClient } = require("passkey-signer-client");

const signer = new SignerClient({ timeoutMs: 60_000 });

async function logIn() {
  const cookies = new ChallengeCookies(signer);
  const { challenge, setCookiesOn } = await cookies.begin(new Headers(), { userId: "alice" });
  const response = new Response();
  setCookiesOn(response);
  const clientData = Buffer.from(JSON.stringify({ challenge })).toString("base64url");
  const answer = [{ cookie: response.headers.get("Set-Cookie").split(";")[0] }, clientData];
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


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    build("node")
    folder = tmp_path_factory.mktemp("app")
    run("npm", "pack", "--ignore-scripts", CLIENT, cwd=folder)
    manager = f"npm@{run('npm', '--version').stdout.strip()}"
    scripts = {"test": "node check.cjs"}
    manifest = {"name": "app", "packageManager": manager, "scripts": scripts}
    (folder / "package.json").write_text(json.dumps(manifest))
    run(*INSTALL, *folder.glob("*.tgz"), *TOOLS, cwd=folder)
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


@pytest.fixture(scope="module")
def frameworks(tmp_path_factory):
    build("node")
    folder = tmp_path_factory.mktemp("frameworks")
    (folder / "package.json").write_text("{}")
    # The tests need neither the compilers, which are optional, nor React and Vite, which are peers.
    run(*INSTALL, "--omit=optional", "--legacy-peer-deps", *FRAMEWORKS, cwd=folder)
    return folder


@pytest.mark.parametrize(("script", "tests"), [("next.mjs", 6), ("other-frameworks.mjs", 13)])
def test_the_cookies_survive_the_objects_of_frameworks(frameworks, shared_sidecar, script, tests):
    env = {"TEST_SIGNER_SOCKET": shared_sidecar.socket}
    done = run("node", "--test-reporter=tap", CLIENT / "test" / script, cwd=frameworks, env=env)
    assert f"# pass {tests}\n" in done.stdout


def test_the_client_works_in_bun(project, shared_sidecar):
    bun = next(project.glob("node_modules/@oven/*/bin/bun"))  # No install script has linked it.
    env = {"TEST_SIGNER_SOCKET": shared_sidecar.socket, "DO_NOT_TRACK": 1}
    done = run(bun, "--no-install", CLIENT / "test/bun.mjs", cwd=project, env=env, timeout=100)
    assert done.stdout == "passed in Bun 1.5.0\n"
