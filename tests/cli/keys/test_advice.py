"""Each refusal about keys gives a way out. Here it is taken, and it works."""

import json

import pytest

from tests.support.key_services import private_file
from tests.support.programs import eventually

STRONG = "s" * 32
SEAL = ["--seal-key-file", "seal"]
FILE = ["--keys-file", "keys"]


@pytest.fixture
def host(make_sidecar, monkeypatch):
    host = make_sidecar()
    monkeypatch.chdir(host.folder)
    private_file(host.folder / "seal", "k" * 32)
    return host


def advice(host, *arguments):
    done = host.run(*arguments, check=False)
    assert done.returncode, done.stdout
    return done.stderr


def logs_in(host, *flags):
    host.flags = list(flags)
    eventually(host.start().client.is_serving)
    return host.outcome(host.issue()) == "OK"


@pytest.mark.parametrize(
    ("listed", "said", "fixed"),
    [
        ("", 'write [{"secret": "..."}]', [{"secret": STRONG}]),
        ([STRONG], 'write {"secret": "..."}', [{"secret": STRONG}]),
        ([{"secret": 1}], "put it in double quotes", [{"secret": "1"}]),
        ([{"secret": "a", "expiresAt": 0}], "leave it out", [{"secret": "a"}]),
        (
            [{"secret": "a", "expires": 1}],
            "correct or rename it",
            [{"secret": "a", "old_note": 1}],
        ),
        (
            [{"secret": "a", "activatesAt": "2020-01-31"}],
            "such as 2030-01-31T12:00:00Z",
            [{"secret": "a", "activatesAt": "2020-01-31T12:00:00Z"}],
        ),
        ([{"secret": "a"}] * 65, "remove old ones", [{"secret": "a"}] * 64),
    ],
)
def test_a_broken_list(host, listed, said, fixed):
    private_file(host.folder / "keys", json.dumps(listed) if listed else "")
    assert said in advice(host, "keys", "check", *FILE)
    (host.folder / "keys").write_text(json.dumps(fixed))
    assert "is valid" in host.run("keys", "check", *FILE).stdout


@pytest.mark.parametrize("flags", [["--rotate-every", "30d"], SEAL])
def test_a_flag_that_variables_cannot_serve(host, flags):
    host.env["PASSKEY_CHALLENGE_SECRET"] = STRONG
    assert "`passkey-signer keys import`" in advice(host, "serve", *flags)
    host.run("keys", "import", *FILE, *flags)
    assert logs_in(host, *FILE, *flags)


def test_the_development_key_does_not_rotate(host):
    assert "drop --dev" in advice(host, "serve", "--dev", "--rotate-every", "30d")


def test_a_seal_that_does_not_fit_the_file(host):
    host.run("keys", "init", *FILE)
    (host.folder / "seal").write_text("short")
    assert "`passkey-signer keys generate`" in advice(host, "serve", *FILE, *SEAL)
    (host.folder / "seal").write_text(host.run("keys", "generate").stdout)
    assert "`passkey-signer keys seal`" in advice(host, "serve", *FILE, *SEAL)
    host.run("keys", "seal", *FILE, *SEAL)
    assert "takes --seal-key-file" in advice(host, "serve", *FILE)
    assert logs_in(host, *FILE, *SEAL)


def test_a_rotation_that_is_refused(host):
    host.run("keys", "init")
    assert "raise --grace" in advice(host, "keys", "rotate", "--grace", "1m")
    assert "raise --rotate-every" in advice(host, "serve", "--rotate-every", "1m")
    host.run("keys", "rotate", "--grace", "1h")
    cancel = advice(host, "keys", "rotate").split("`")[1].split()
    host.run(*cancel[1:])
    assert host.json("keys", "rotate")["changed"]
    assert logs_in(host, "--rotate-every", "1h")


def test_a_weak_key_and_a_place_that_is_taken(host):
    private_file(host.folder / "keys", '[{"secret": "weak"}]')
    assert "choose another --keys-file" in advice(host, "keys", "init", *FILE)
    host.run("keys", "init", "--keys-file", "other")
    assert "rotate to one from" in advice(host, "serve", "--strict", *FILE)
    (host.folder / "keys").write_text(
        json.dumps([{"secret": host.json("keys", "generate")["secret"]}])
    )
    assert logs_in(host, "--strict", *FILE)


@pytest.mark.slow
def test_shared_keys_from_nothing(host, redis_servers):
    flags = ["--shared-keys"]
    assert "as --replay-store" in advice(host, "serve", *flags)
    flags += ["--replay-store", redis_servers.single().url]
    assert "--seal-key-file" in advice(host, "serve", *flags)
    assert "`serve --shared-keys`" in advice(host, "keys", "list", *flags, *SEAL)
    assert logs_in(host, *flags, *SEAL)
    wrong = ["--seal-key-file", private_file(host.folder / "wrong", "w" * 32)]
    assert "give the seal" in advice(host, "keys", "list", *flags, *wrong)
    assert host.json("keys", "list", *flags, *SEAL)["keys"]
