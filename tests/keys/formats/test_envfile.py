"""Whatever the import takes from a .env file, the real parsers read as the same bytes."""

import json
import random
import shutil
from contextlib import suppress
from pathlib import Path

import pytest
from dotenv import dotenv_values

from passkey_signer.errors import OperatorError
from passkey_signer.keys.formats import envfile
from passkey_signer.keys.formats.variables import LIST, SINGLE, SINGLE_FILE
from passkey_signer.text import is_unicode
from tests.keys.formats.env_samples import ACCEPTED, REFUSED, named, random_file
from tests.support.programs import ROOT, require, run

# Python holds each byte that is not UTF-8 as a surrogate. E9 is é in Windows-1252.
IN_A_CODE_PAGE = "# caf\udce9\nA='caf\udce9'\nONE=s # caf\udce9\nB=\udce9\n"


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """A copy of env_parsers, installed and built."""
    copy = tmp_path_factory.mktemp("parsers")
    shutil.copytree(Path(__file__).with_name("env_parsers"), copy, dirs_exist_ok=True)
    flags = "--prefer-offline", "--ignore-scripts", "--no-audit", "--no-fund"
    run(require("npm"), "ci", *flags, cwd=copy)
    run(require("go"), "build", "-trimpath", "-o", "compose", cwd=copy)
    return copy


def save(folder, texts, encoding="utf-8"):
    paths = [folder / f"{number}.env" for number in range(len(texts))]
    for path, text in zip(paths, texts, strict=True):
        path.write_bytes(named(text).encode(encoding, "surrogateescape"))
    return paths


def read_with_python(path):
    try:
        return dotenv_values(path)
    except UnicodeDecodeError:
        return None


def parse_with_all(project, paths):
    """For each file, the key variables according to each parser that can load it."""
    names = "".join(f"{path}\n" for path in paths)
    found = [{"python": read_with_python(path)} for path in paths]
    for command in ([require("node"), project / "read.mjs"], [project / "compose"]):
        lines = run(*command, input=names).stdout.split("\n")[:-1]
        for by_parser, line in zip(found, lines, strict=True):
            by_parser |= json.loads(line)
    return [
        {parser: keys_of(read) for parser, read in by_parser.items() if read is not None}
        for by_parser in found
    ]


def keys_of(read):
    keys = {name: read[name] for name in (LIST, SINGLE, SINGLE_FILE) if name in read}
    if keys.get(LIST):
        keys[LIST] = keys[LIST].replace("\r\n", "\n")  # Both are white space to JSON.
    return keys


def refusal(path):
    with pytest.raises(OperatorError) as caught:
        envfile.read(path)
    return str(caught.value)


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_common_spellings_are_read(folder, encoding, line_end):
    paths = save(folder, [text.replace("\n", line_end) for text, _, _ in ACCEPTED], encoding)
    for path, (text, name, value) in zip(paths, ACCEPTED, strict=True):
        assert envfile.read(path) == {named(name): value}, text


@pytest.mark.slow
def test_the_systems_python_reads_them_too(folder):
    """The systemd example runs on it. Debian 12 has 3.11.2, with a bug in possessive groups."""
    python = require("/usr/bin/python3")
    if run(python, "-c", "import tomllib", check=False).returncode:
        pytest.skip("needs /usr/bin/python3 to be 3.11 or later")
    script = """
import json, pathlib, sys
from passkey_signer.keys.formats import envfile
print(json.dumps([envfile.read(pathlib.Path(name)) for name in sys.argv[1:]]))
"""
    paths = save(folder, [text for text, _, _ in ACCEPTED])
    found = run(
        python, "-c", script, *paths, env={"PYTHONPATH": f"{ROOT}/server:{ROOT}/client/python"}
    ).stdout
    assert json.loads(found) == [{named(name): value} for _, name, value in ACCEPTED]


@pytest.mark.slow
def test_the_parsers_read_the_common_spellings_as_we_do(project, folder):
    found = parse_with_all(project, save(folder, [text for text, _, _ in ACCEPTED]))
    for by_parser, (text, name, value) in zip(found, ACCEPTED, strict=True):
        assert by_parser == {parser: {named(name): value} for parser in by_parser}, text
    assert set(found[0]) == {"python", "dotenv", "next", "compose"}


@pytest.mark.parametrize(("text", "cause"), REFUSED)
def test_a_refusal_names_the_line_and_the_cause_and_no_value(folder, text, cause):
    message = refusal(*save(folder, [text]))
    assert named(cause) in message
    assert "the app's real environment" in message
    assert "hunter" not in message


@pytest.mark.slow
def test_the_parsers_differ_on_the_refused_spellings(project, folder):
    found = parse_with_all(project, save(folder, [text for text, _ in REFUSED]))
    for by_parser, (text, _) in zip(found, REFUSED, strict=True):
        assert any(keys != by_parser["python"] for keys in by_parser.values()), text


def test_a_key_inside_another_value_is_not_silently_ignored(folder):
    [path] = save(folder, ["ONE=old\nNOTE='a\nLIST=[]\nb'\n"])
    assert f"line 3: {LIST} is inside the value that starts on line 2" in refusal(path)


@pytest.mark.parametrize("start", ["", "\ufeff"])
def test_only_a_key_variable_must_be_utf8(folder, start):
    outside, inside = save(folder, [start + IN_A_CODE_PAGE, f"{start}A=1\nONE=hunter\udce9\n"])
    assert envfile.read(outside) == {SINGLE: "s"}
    assert f"line 2: {SINGLE} has bytes that are not UTF-8" in refusal(inside)


@pytest.mark.slow
def test_the_parsers_agree_with_us_whatever_stray_bytes_stand_outside(project, folder):
    rng, accepted = random.Random(0), {}
    texts = [random_file(rng).replace("é", chr(rng.randrange(0xDC80, 0xDD00))) for _ in range(1000)]
    for path in save(folder, [IN_A_CODE_PAGE, *(text for text in texts if not is_unicode(text))]):
        with suppress(OperatorError):
            accepted[path] = keys_of(envfile.read(path))
    found = parse_with_all(project, accepted)
    for by_parser, (path, ours) in zip(found, accepted.items(), strict=True):
        assert all(keys == ours for keys in by_parser.values()), (path.read_bytes(), by_parser)
    assert sum(len(by_parser) == 3 for by_parser in found) > 30


def test_utf8_appended_to_utf16_is_refused(folder):
    [path] = save(folder, ["ONE=old\n"], "utf-16")
    path.write_bytes(path.read_bytes() + f"\n{SINGLE}=new\n".encode())
    assert "line 2: the file changes from UTF-16 to UTF-8" in refusal(path)


@pytest.mark.slow
def test_the_parsers_agree_on_every_random_file_that_we_accept(project, folder):
    rng = random.Random(0)
    accepted = {}
    for path in save(folder, [random_file(rng) for _ in range(3000)]):
        try:
            accepted[path] = keys_of(envfile.read(path))
        except OperatorError:
            continue
    found = parse_with_all(project, accepted)
    for by_parser, (path, ours) in zip(found, accepted.items(), strict=True):
        assert all(keys == ours for keys in by_parser.values()), (path.read_bytes(), by_parser)
    assert sum(len(by_parser) == 4 and bool(by_parser["python"]) for by_parser in found) > 300


@pytest.mark.slow
def test_the_advice_imports_the_secret_that_the_app_uses(project, make_sidecar):
    app = make_sidecar(env={SINGLE: "a" * 32}).start()
    host = make_sidecar()
    [path] = save(host.folder, [f"ONE={'a' * 32}#tail\n"])
    refused = host.run("keys", "import", "--env-file", path, check=False)
    assert refused.returncode == 1
    assert "run `keys import` without --env-file" in refused.stderr
    assert not host.keys_file.exists()

    loader = project / "node_modules/.bin/dotenv", "run", "--"
    run(*loader, "passkey-signer", "keys", "import", env=host.env | {"DOTENV_PATH": path})
    assert host.start().outcome(app.issue()) == "OK"
