"""The Go client's own tests, and its README followed in a new project."""

import json
import re
import shutil

import pytest

from tests.support.programs import ROOT, require, run
from tests.support.vectors import base64url

pytestmark = pytest.mark.slow

CLIENT = ROOT / "client/go"
INSTALL, PROGRAM, START, OUTPUT, SESSION_DATA = re.findall(
    r"^```\w+\n(.*?)^```", (CLIENT / "README.md").read_text("utf-8"), re.M | re.S
)
# Reads a registration and then logins, and prints whether go-webauthn accepts each login.
WITH_GO_WEBAUTHN = """
package main

import (
	"bufio"
	"fmt"
	"os"

	"github.com/go-webauthn/webauthn/protocol"
	"github.com/go-webauthn/webauthn/webauthn"
	passkeysigner "passkey-signer/client/go"
)

type alice []webauthn.Credential

func (alice) WebAuthnID() []byte                           { return []byte("alice") }
func (alice) WebAuthnName() string                         { return "alice" }
func (alice) WebAuthnDisplayName() string                  { return "alice" }
func (a alice) WebAuthnCredentials() []webauthn.Credential { return a }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func main() {
	site := must(webauthn.New(&webauthn.Config{
		RPID: "example.com", RPDisplayName: "Example", RPOrigins: []string{"https://example.com"},
	}))
	done := passkeysigner.FinishedCeremony{UserID: "alice", ChallengeBytes: make([]byte, 32)}
	lines := bufio.NewScanner(os.Stdin)
	lines.Scan()
	created := must(protocol.ParseCredentialCreationResponseBytes(lines.Bytes()))
	user := alice{*must(site.CreateCredential(alice{}, sessionData(alice{}, done), created))}
	for lines.Scan() {
		answer := must(protocol.ParseCredentialRequestResponseBytes(lines.Bytes()))
		_, err := site.ValidateLogin(user, sessionData(user, done), answer)
		fmt.Println(err == nil)
	}
}
"""


@pytest.mark.timeout(600)  # It compiles, perhaps with an empty cache.
def test_the_native_tests_pass(sidecar):
    go = require("go")
    require("gcc")  # The race detector needs cgo.
    env = {"TEST_SIGNER_SOCKET": sidecar.socket}
    output = run(go, "test", "-race", "-count=1", "-v", ".", cwd=CLIENT, env=env).stdout
    assert "--- PASS" in output
    assert "--- SKIP" not in output


@pytest.mark.timeout(600)  # It compiles, perhaps with an empty cache.
def test_the_readme_works_in_a_new_project(sidecar, tmp_path):
    require("go")
    env = {"CHECKOUT": ROOT, "PASSKEY_SIGNER_SOCKET": sidecar.socket}
    run("sh", "-ec", INSTALL, cwd=tmp_path, env=env)
    (tmp_path / "main.go").write_text(PROGRAM)
    assert run("sh", "-ec", START, cwd=tmp_path, env=env).stdout == OUTPUT
    assert "webauthn" not in (tmp_path / "go.sum").read_text()


@pytest.fixture
def with_go_webauthn(tmp_path):
    """The README's `sessionData` in a program, with the example's version of go-webauthn."""
    go = require("go")
    for name in ("go.mod", "go.sum"):
        shutil.copy(CLIENT / "example" / name, tmp_path)
    (tmp_path / "main.go").write_text(WITH_GO_WEBAUTHN + SESSION_DATA)
    run(go, "mod", "edit", "-replace", f"passkey-signer/client/go={CLIENT}", cwd=tmp_path)
    run(go, "build", "-o", "program", cwd=tmp_path)
    return tmp_path / "program"


def test_the_readmes_session_data_checks_the_challenge_and_user_verification(with_go_webauthn):
    # `make test` imports this file, and lacks the packages that the authenticator needs.
    from tests.support.authenticator import PRESENT, Passkey

    passkey = Passkey("https://example.com")
    options = {"challenge": base64url(bytes(32)), "user": {"id": base64url(b"alice")}}
    answers = [passkey.create(options), passkey.get(options)]
    answers.append(passkey.get({"challenge": base64url(b"x" * 32)}))
    passkey.flags = PRESENT
    answers.append(passkey.get(options))
    done = run(with_go_webauthn, input="\n".join(map(json.dumps, answers)))
    assert done.stdout.split() == ["true", "false", "false"]
