import pytest

from passkey_signer.errors import OperatorError
from passkey_signer.keys import sources
from passkey_signer.keys.formats.variables import LIST, SINGLE, SINGLE_FILE
from passkey_signer.keys.seals.options import SealOptions


def choose(folder, environ, **options):
    return sources.choose(sources.KeyOptions(state_dir=folder / "state", **options), environ, 0)


def test_the_first_source_that_is_set_wins(folder):
    (folder / "list").write_text('[{"secret": "1"}]')
    (folder / "one").write_text("4\n")
    environ = {LIST: '[{"secret": "2"}]', SINGLE: "3", SINGLE_FILE: str(folder / "one")}
    found = [choose(folder, environ, dev=True, keys_file=folder / "list")]
    for name in environ:
        found.append(choose(folder, environ, dev=True))
        environ[name] = ""
    found.append(choose(folder, environ, dev=True))
    assert [source.keys[0].secret for source in found] == [*"1234", "dev-insecure-secret"]
    assert [source.name for source in found] == ["keys-file", *environ, "dev"]
    assert not (folder / "state").exists()
    assert choose(folder, environ).name == "generated"


def test_a_broken_list_falls_back_to_the_single_secret_and_nothing_else(folder):
    source = choose(folder, {LIST: "[{", SINGLE: "one"})
    assert (source.name, source.keys[0].secret) == (SINGLE, "one")
    assert "broken JSON" in source.error
    for environ, options in (({}, {}), ({}, {"dev": True}), ({SINGLE: "one"}, {"strict": True})):
        with pytest.raises(OperatorError, match=f"{LIST} is invalid"):
            choose(folder, {LIST: "[{", **environ}, **options)


@pytest.mark.parametrize(
    ("content", "secret"),
    [(b"s", "s"), (b"s\r\n", "s"), (b" s \n\n", " s \n"), ("é\r\n".encode("utf-16"), "é")],
)
def test_a_secret_file_loses_only_its_final_newline(folder, content, secret):
    (folder / "one").write_bytes(content)
    assert choose(folder, {SINGLE_FILE: str(folder / "one")}).keys[0].secret == secret


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('// ours\n[{"secret": "s"}]', "line 1, column 1: JSON allows no comments"),
        ('[{"secret": "s"},\n]', "trailing comma"),
        ("\ufeff\n'[{secret}]'", "line 2, column 4"),
    ],
)
def test_a_broken_list_is_explained(folder, text, cause):
    with pytest.raises(OperatorError, match=cause):
        choose(folder, {LIST: text})


def test_a_seal_without_a_key_file_names_a_way_out_that_fits(folder):
    (folder / "seal").write_text("k" * 32)
    seal = SealOptions(key_files=(folder / "seal",))
    for environ, way_out in (({}, "drop --dev"), ({SINGLE: "s"}, "keys import")):
        with pytest.raises(OperatorError, match=way_out):
            choose(folder, environ, seal=seal, dev=True)


def test_an_empty_or_missing_secret_file_is_fatal(folder):
    (folder / "empty").write_text("\n")
    for name, cause in (("empty", "is empty"), ("missing", "No such file")):
        with pytest.raises(OperatorError, match=cause):
            choose(folder, {SINGLE_FILE: str(folder / name)})
