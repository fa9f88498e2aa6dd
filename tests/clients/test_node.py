"""The Node client's own tests, and its README followed in a new project."""

import json
import re
import shutil
import tarfile

import pytest

from tests.clients.node_readme import (
    CLIENT,
    COMMONJS,
    COMMONJS_OUTPUT,
    ESM,
    ESM_OUTPUT,
    FAKE,
    INSTALL,
)
from tests.support.builds import build
from tests.support.programs import require, run
from tests.support.vectors import CASES, SECRETS

pytestmark = pytest.mark.slow

TRACED = """
import { InterceptingCall } from "@grpc/grpc-js";
import { SignerClient } from "passkey-signer-client";

const signer = new SignerClient({
  interceptors: [
    (options, nextCall) => {
      console.log(options.method_definition.path);
      return new InterceptingCall(nextCall(options));
    },
  ],
});
console.log(await signer.isServing());
"""
LEGACY_MESSAGES = {
    "OK": True,
    "MALFORMED_TOKEN": "Malformed challenge token",
    "INVALID_SIGNATURE": "Invalid challenge signature",
    "BAD_PAYLOAD": "Bad challenge payload",
    "USER_MISMATCH": "User mismatch",
    "CHALLENGE_MISMATCH": "Challenge mismatch",
    "EXPIRED": "Challenge expired",
}
VERIFY_EACH = """
const { verifyChallengeToken } = require("passkey-signer-client");
const cases = JSON.parse(require("node:fs").readFileSync(0, "utf8"));
const outcomes = cases.map(({ user_id, challenge, token }) =>
  verifyChallengeToken(user_id, challenge, token).then(
    (result) => ["OK", result],
    (error) => [error.reason ?? error.name, error.message],
  ),
);
Promise.all(outcomes).then((all) => console.log(JSON.stringify(all)));
"""
TYPED = """
import { type IssuedChallenge, SignerClient, verifyChallengeToken } from "passkey-signer-client";
import type { ChallengeCookies } from "passkey-signer-client";
import type { IncomingMessage, ServerResponse } from "node:http";

export async function begin(cookies: ChallengeCookies, req: IncomingMessage, res: ServerResponse) {
  const begun = await cookies.begin(req.headers);
  begun.setCookiesOn(res);
  // @ts-expect-error A request takes no cookies.
  begun.setCookiesOn(new Request("https://example.com"));
  // @ts-expect-error The helper takes the headers, not the request.
  await cookies.begin(req);
}

export async function login(signer: SignerClient): Promise<[Uint8Array<ArrayBuffer>, true]> {
  const issued: IssuedChallenge = await signer.issueChallenge({ userId: "a", ttlMs: 1 });
  // @ts-expect-error A verification needs its token.
  await signer.verifyChallenge({ challenge: issued.challenge });
  return [issued.challengeBytes, await verifyChallengeToken("a", issued.challenge, issued.token)];
}
"""


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """A new project that has installed the package from a checkout with nothing built."""
    for program in ("node", "npm", "make"):
        require(program)
    checkout, folder = tmp_path_factory.mktemp("checkout"), tmp_path_factory.mktemp("app")
    built = shutil.ignore_patterns("node_modules", "dist")
    shutil.copytree(CLIENT, checkout / "client/node", ignore=built)
    run("sh", "-ec", INSTALL, cwd=folder, env={"CHECKOUT": checkout})
    shutil.rmtree(checkout)
    return folder


def verify_each(project, socket, cases):
    env = {"PASSKEY_SIGNER_SOCKET": socket}
    done = run("node", "-e", VERIFY_EACH, cwd=project, env=env, input=json.dumps(cases), timeout=60)
    return json.loads(done.stdout)


def test_the_native_tests_pass(sidecar):
    build("node")
    files = sorted(CLIENT.glob("test/*.test.mjs"))
    env = {"TEST_SIGNER_SOCKET": sidecar.socket}
    output = run("node", "--test", "--test-reporter=tap", *files, cwd=CLIENT, env=env).stdout
    assert re.search(r"^# pass [1-9]", output, re.M)
    assert "# skipped 0" in output


def test_the_readme_works_and_an_idle_client_lets_the_script_end(project, sidecar):
    (project / "login.mjs").write_text(ESM)
    (project / "moved.cjs").write_text(COMMONJS)
    options = {"cwd": project, "env": {"PASSKEY_SIGNER_SOCKET": sidecar.socket}, "timeout": 60}
    assert run("node", "login.mjs", **options).stdout == ESM_OUTPUT
    assert run("node", "moved.cjs", **options).stdout == COMMONJS_OUTPUT


def test_an_interceptor_sees_a_call(project, sidecar):
    (project / "traced.mjs").write_text(TRACED)
    env = {"PASSKEY_SIGNER_SOCKET": sidecar.socket}
    printed = run("node", "traced.mjs", cwd=project, env=env, timeout=60).stdout
    assert printed == "/grpc.health.v1.Health/Check\ntrue\n"


def test_the_types_hold_in_both_module_systems(project):
    build("node")
    files = {"readme.mts": ESM, "traced.mts": TRACED, "fake.mts": FAKE}
    files |= {"typed.mts": TYPED, "typed.cts": TYPED}
    for name, text in files.items():
        (project / name).write_text(text)
    flags = ["--noEmit", "--strict", "--module", "node16", "--target", "es2022"]
    assert run(CLIENT / "node_modules/.bin/tsc", *flags, *files, cwd=project).stdout == ""


def test_the_package_holds_no_tests_or_examples(project):
    with tarfile.open(next(project.glob("*.tgz"))) as package:
        tops = {name.split("/")[1] for name in package.getnames()}
    assert tops == {"README.md", "dist", "package.json"}


def test_the_shared_cases_give_the_in_process_messages(project, make_sidecar):
    env = {"PASSKEY_CHALLENGE_SECRETS": SECRETS}
    sidecar = make_sidecar("--replay-store", "off", env=env, clock=0).start()
    for now in {case["now_ms"] for case in CASES}:
        sidecar.set_clock(now)
        cases = [case for case in CASES if case["now_ms"] == now]
        expected = [[case["expect"], LEGACY_MESSAGES[case["expect"]]] for case in cases]
        assert verify_each(project, sidecar.socket, cases) == expected


def test_an_outage_is_no_legacy_rejection_and_lets_the_script_end(project, folder):
    [[kind, message]] = verify_each(project, folder / "none.sock", CASES[:1])
    assert kind == "UnavailableError"
    assert str(folder / "none.sock") in message
