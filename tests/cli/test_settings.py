"""Every variable, as Docker's --env-file, Helm, systemd and Windows editors deliver it."""

import os

import click
import pytest

from passkey_signer.cli import options
from passkey_signer.cli.root import cli
from passkey_signer.errors import OperatorError
from passkey_signer.keys.formats import variables
from passkey_signer.process.config import TTL_VARIABLE, default_ttl
from passkey_signer_client.address import default_path_note, resolve_socket
from tests.cli.test_commands import every_command

FORMS = ['"%s"', "'%s'", "%s\n", "%s\r", "%s\r\n", " %s ", "\ufeff%s", " \"'%s'\"\r\n"]
every_form = pytest.mark.parametrize("form", FORMS, ids=ascii)

EXACT = {"redis_prefix", "user_id", "purpose", "challenge", "token"}
# A new option fails the walk until it has a sample. No sample is its option's default.
SAMPLES = {
    "DURATION": "7s",
    "FILE": "/h/x",
    "DIR": "/h/x",
    "PATH": "/h/x",
    "N": "7",
    "OCTAL": "0600",
    "GROUP": "7",
    "NAME": "someone",
    "URI": "hcvault://a:1/t/keys/k hcvault://b:1/t/keys/k",
    "STORE": "redis://user:p%20w@host:1/3",
    "HOST:PORT": "host:7",
    "log_format": "json",
    "log_level": "debug",
}
SOCKET_ENDINGS = {
    "PASSKEY_SIGNER_SOCKET": "",
    "XDG_RUNTIME_DIR": "/passkey-signer/signer.sock",
    "PASSKEY_SIGNER_STATE_DIR": "/signer.sock",
    "XDG_STATE_HOME": "/passkey-signer/signer.sock",
}
OPTIONS = {
    (option.envvar, type(option)): (command, option)
    for command in every_command()
    for option in command.params
    if option.envvar
}.values()


@pytest.fixture(autouse=True)
def _no_variables(monkeypatch, folder):
    for name in [name for name in os.environ if name.startswith(("PASSKEY_", "XDG_"))]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("HOME", "/h")
    monkeypatch.chdir(folder)


def parse(command, *words, **environ):
    """The command's parameters, and the warnings about them."""
    root = click.Context(cli)
    root.invoked_subcommand = "serve"  # So that the warnings are kept.
    required = ["id" for parameter in command.params if parameter.required]
    with pytest.MonkeyPatch.context() as patch:
        for name, value in environ.items():
            patch.setenv(name, value)
        with command.make_context("command", [*words, *required], parent=root) as context:
            if "socket" in context.params:
                context.params["socket"] = options.find_socket(context.params["socket"]).chosen
            return context.params, options.kept_warnings(context)


def serve(*words, **environ):
    return parse(cli.get_command(None, "serve"), *words, **environ)


def test_every_flag_and_its_variable_give_the_result_of_the_clean_form():
    assert len(OPTIONS) > 40
    for command, option in OPTIONS:
        if option.name in EXACT:
            continue
        name = option.envvar
        # A command with only this option, because each parse of all the options takes time.
        needed = [p for p in command.params if p is option or p.name == "state_dir"]
        alone = click.Command("alone", params=needed)
        sample = "true" if option.is_flag else SAMPLES[option.metavar or option.name]
        expected, unset = parse(alone, **{name: sample}), parse(alone)
        assert expected[0] != unset[0], name
        assert expected[1] == [], name
        for form in ["%s", *FORMS]:
            for value in {sample, sample.replace("/h/", "~/")}:
                assert parse(alone, **{name: form % value}) == expected, (name, form)
            assert parse(alone, **{name: form % ""}) == unset, (name, form)
            if option.is_flag:
                assert parse(alone, **{name: form % "false"}) == unset, (name, form)
            elif " " not in sample:
                assert parse(alone, option.opts[0], form % sample) == expected, (name, form)


@pytest.mark.parametrize("form", [*FORMS, "%s # a comment"], ids=ascii)
def test_a_value_that_others_must_match_keeps_every_byte_and_gets_a_warning(form):
    exact = [(command, option) for command, option in OPTIONS if option.name in EXACT]
    assert len(exact) == len(EXACT)
    for command, option in exact:
        found, [warning] = parse(command, **{option.envvar: form % "hunter"})
        assert found[option.name] == form % "hunter"
        assert warning.startswith(f"{option.envvar} has quotes, whitespace")
        assert "hunter" not in warning
        assert parse(command, **{option.envvar: "Mary O'Neil"})[1] == []
        assert parse(command, **{option.envvar: ""}) == parse(command)


@every_form
def test_the_key_variables_and_the_lifetime(form, folder, monkeypatch):
    def secret(name, value):
        return variables.read({name: form % value}, fall_back=False).keys[0].secret

    monkeypatch.setenv("HOME", str(folder))
    (folder / "one").write_text("s\n")
    assert secret(variables.LIST, '[{"secret": "s"}]') == "s"
    assert secret(variables.SINGLE_FILE, folder / "one") == "s"
    assert secret(variables.SINGLE_FILE, "~/one") == "s"
    assert secret(variables.SINGLE, "s") == form % "s"
    for name in (variables.LIST, variables.SINGLE_FILE):  # As unset, they could yield a new key.
        with pytest.raises(OperatorError, match=f"{name} (is invalid: it is empty|holds only)"):
            secret(name, "")
    assert default_ttl({TTL_VARIABLE: form % "7000"}, max_ttl=10**6) == 7000
    assert default_ttl({TTL_VARIABLE: form % ""}, max_ttl=10**6) == 120_000


@every_form
def test_the_sidecar_and_the_client_find_the_same_socket(form):
    def expect(path, **environ):
        found, warnings = serve(**environ)
        with pytest.MonkeyPatch.context() as patch:
            for name, value in environ.items():
                patch.setenv(name, value)
            assert (found["socket"], resolve_socket(None), warnings) == (path, path, []), environ
            assert bool(default_path_note(None)) == path.endswith("signer.sock")

    unset = "/h/.local/state/passkey-signer/signer.sock"
    expect(unset, HOME=form % "/h")
    for name, ending in SOCKET_ENDINGS.items():
        expect(f"/h/x{ending}", **{name: form % "/h/x"})
        expect(f"/h/x{ending}", **{name: form % "~/x"})
        expect(unset, **{name: form % ""})


@pytest.mark.parametrize("literal", ["~/x", '"/h/x"', "x\n", '""'], ids=ascii)
def test_what_exists_under_a_literal_name_is_used_with_a_warning(folder, literal):
    (folder / literal).mkdir(parents=True)
    (folder / "x").mkdir()
    paths = [pair for pair in OPTIONS if pair[1].metavar in ("FILE", "DIR", "PATH")]
    assert len(paths) > 10
    for command, option in paths:
        found, [warning] = parse(command, **{option.envvar: literal})
        [path] = found[option.name] if option.multiple else [found[option.name]]
        assert str(path) == literal, option.envvar
        assert f"is taken literally because {literal!r} exists" in warning
    environ = {variables.SINGLE_FILE: literal}
    assert str(variables.secret_file(environ)) == literal
    assert "is taken literally" in variables.warnings(environ)[0]


def test_keys_stay_where_they_were_while_xdg_state_home_was_ignored(folder):
    old = folder / ".local/state/passkey-signer"
    old.mkdir(parents=True)
    found, [warning] = serve(HOME=str(folder), XDG_STATE_HOME='"/h/x"')
    assert found["state_dir"] == old
    assert warning.startswith("XDG_STATE_HOME")


@pytest.mark.parametrize("text", ["$HOME/x", "%h/x", "~alice/x", '"/h/x', "/h/x # the keys"])
def test_a_path_that_only_a_shell_could_read_gets_a_warning(text):
    for name in ("STATE_DIR", "SOCKET", "KEYS_FILE"):
        [warning] = serve(**{f"PASSKEY_SIGNER_{name}": text})[1]
        assert f"is taken literally as {text!r}" in warning


@pytest.mark.parametrize("text", ["~/a:~/b\n", '"~/a:~/b"', '"~/a":"~/b"'])
def test_several_seal_key_files(folder, text):
    paths = (folder / "a", folder / "b")
    for path in paths:
        path.touch()
    assert serve(HOME=str(folder), PASSKEY_SIGNER_SEAL_KEY_FILE=text)[0]["seal_key_file"] == paths


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("redis://host/0 # the fleet's", "followed by a comment"),
        ("redis://host # the fleet's", "followed by a comment"),
        ("redis://host/one", "a number; end the URL with it"),
        ("redis://:hun/ter@host", "percent-encode a / or ? in a password"),
    ],
)
def test_a_refusal_names_the_variable_and_the_cause(url, cause):
    with pytest.raises(click.BadParameter) as caught:
        serve(PASSKEY_SIGNER_REPLAY_STORE=url)
    assert "(from PASSKEY_SIGNER_REPLAY_STORE)" in caught.value.format_message()
    assert cause in caught.value.format_message()
