"""Which user names a site takes, how it spells them, and what it says about the others."""

import pytest

from tests.support.visitor import AWKWARD_IDS, Visitor, refused

GOOD_NAMES = {
    **{name: name for name in [*AWKWARD_IDS, "__proto__"]},
    "Japanese": "山田たろう" * 6,
    "a no-break space": "Jean\xa0Luc",
    "a joined emoji": "\U0001f469\u200d\U0001f4bb",
    "the flag of Wales": "\U0001f3f4\U000e0067\U000e0062\U000e0077\U000e006c\U000e0073\U000e007f",
    "a Persian non-joiner": "\u0639\u0644\u06cc\u200c\u0631\u0636\u0627",
    "an emoji that is newer than the runtime": "\U0001faea",
    "text that looks like an escape": "\\ud800",
    "64 characters of four bytes": "\U00020bb7" * 64,
}
BAD_NAMES = {
    "NAME_EMPTY": [None, "", " \t\xa0\u3000\r\n", "\u200d"],
    "NAME_TOO_LONG": ["a" * 65, "\U00020bb7" * 65, "a" + " " * 50_000 + "a"],
    "NAME_INVALID": [f"a{odd}b" for odd in "\n\x00\x7f\x85\u200b\u2028\u202e\ud800\ufffd"]
    + ["a\ud800 and more", "a\udc00"],
    "BAD_REQUEST": [7, ["a"]],
}


@pytest.mark.parametrize("name", GOOD_NAMES.values(), ids=list(GOOD_NAMES))
def test_a_good_name_is_kept(newcomer, name):
    newcomer.name = name
    assert newcomer.finish("register", newcomer.registration()) == (200, {"user": name})
    assert newcomer.sign_in(user=name) == (200, {"user": name})


@pytest.mark.parametrize("reason", BAD_NAMES)
def test_a_bad_name_is_400_with_the_cause(newcomer, reason):
    registration, paths = newcomer.registration(), ["/register/begin", "/register/finish"]
    if reason != "NAME_EMPTY":  # A login needs no name.
        paths.append("/login/begin")
    for name in BAD_NAMES[reason]:
        for path in paths:
            outcome = newcomer.post(path, {"user": name, "credential": registration})
            assert outcome == refused(reason, 400), f"{path} {name!a:.80}"


def test_every_spelling_of_a_name_is_one_account(site, newcomer):
    clean = newcomer.name.ljust(64, "é")  # The limit counts the characters of the clean name.
    decomposed = clean.replace("é", "e\u0301").replace("ë", "e\u0308")
    welcome = 200, {"user": clean}
    newcomer.name = f"\u3000 {decomposed}\xa0\n"
    assert newcomer.begin("register", user=newcomer.name)["user"]["name"] == clean
    assert newcomer.finish("register", newcomer.registration()) == welcome
    for name in (clean, decomposed, f"{clean} "):
        assert Visitor(site).post("/register/begin", {"user": name}) == refused("NAME_TAKEN", 409)
        assert newcomer.sign_in(user=name) == welcome
