"""Any two commands that write one key file: the second runs whole at each step of the first."""

import json
from itertools import count, product
from types import SimpleNamespace
from unittest.mock import patch

import pytest
from click.testing import CliRunner

from passkey_signer import files
from passkey_signer.cli.keys import keys as keys_command
from passkey_signer.errors import OperatorError
from passkey_signer.keys.keyfile import KeyFile
from passkey_signer.keys.keyring import Key
from passkey_signer.times import system_clock
from tests.support.programs import environment
from tests.support.shared_keys import seals

KEPT, *LEAKED = (Key(secret=letter * 32) for letter in "abc")
WRITERS = {
    "plain": ["rotate", "revoke", "seal"],
    "sealed": ["rotate", "revoke", "reseal", "unseal"],
}
RACES = [(form, *pair) for form, names in WRITERS.items() for pair in product(names, repeat=2)]


class Race:
    def __init__(self, folder, form):
        self._seal_flags = []
        for letter in "nk":
            (folder / letter).write_text(letter * 32)
            self._seal_flags += ["--seal-key-file", str(folder / letter)]
        self._form = form
        self._not_yet_revoked = list(LEAKED)
        self.path = folder / "keys.json"
        self.path.unlink(missing_ok=True)
        KeyFile(self.path, seals("k") if form == "sealed" else None).create([KEPT, *LEAKED])
        self.expected_ids = {key.id for key in (KEPT, *LEAKED)}
        self.written = []

    def write(self, name):
        """Runs the command, and notes what it has written. It may refuse, and change nothing."""
        arguments = {"rotate": ["--activate-in=0s"], "revoke": [self._not_yet_revoked.pop().id]}
        words = [name, *arguments.get(name, []), "--json", "--keys-file", str(self.path)]
        if self._form == "sealed" or name == "seal":
            words += self._seal_flags
        result = CliRunner().invoke(keys_command, words, obj=system_clock)
        if isinstance(result.exception, OperatorError):
            return
        assert result.exit_code == 0, result.output
        self.written.append(name)
        if name == "rotate":
            self.expected_ids.add(json.loads(result.stdout)["keys"][0]["id"])
        if name == "revoke":
            self.expected_ids.remove(words[1])

    def run(self, first, second, *, at_step):
        """False if the first command has no such step."""
        steps, raced = count(), []

        def with_rival(step):
            def call(*arguments, **options):
                if next(steps) == at_step:
                    raced.append(self.write(second))
                return step(*arguments, **options)

            return call

        with patch.multiple(
            files,
            **{name: with_rival(getattr(files, name)) for name in ("read", "locked", "replace")},
        ):
            self.write(first)
        return bool(raced)


@pytest.fixture(autouse=True)
def _isolated(monkeypatch):
    """A command that finds the lock taken gives up at once, and no variable sets a flag."""
    seconds = count(step=6)
    monkeypatch.setattr(
        files, "time", SimpleNamespace(monotonic=lambda: next(seconds), sleep=lambda _: None)
    )
    monkeypatch.setattr("os.environ", environment())


@pytest.mark.parametrize(("form", "first", "second"), RACES)
def test_no_writer_undoes_the_change_of_another(folder, form, first, second):
    winners = set()
    for step in count():
        race = Race(folder, form)
        if not race.run(first, second, at_step=step):
            break
        is_sealed = KeyFile(race.path).is_sealed()
        stored = KeyFile(race.path, seals("n", "k") if is_sealed else None).read()
        assert {key.id for key in stored} == race.expected_ids, step
        if {"seal", "unseal"} & set(race.written):
            assert is_sealed == (form == "plain"), step
        winners.add(tuple(race.written))
    assert (first,) in winners  # At some step, the lock kept the second command out.
    assert any(written[0] == second for written in winners)
