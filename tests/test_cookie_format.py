"""The edges of the cookie's Python module that tests/vectors/cookies.json does not reach."""

import pytest

from passkey_signer_client._cookie_format import BadInputError, CookieJar
from tests.support.ceremonies import client_data


def cookie(letter, size):
    """One of our cookies, which takes `size` bytes of a header."""
    return f"__Host-passkey-{letter * 43}=".ljust(size - len("; "), "t").encode()


def test_deleting_stops_as_soon_as_the_new_cookie_fits():
    jar = CookieJar([cookie("a", 100), cookie("b", 3996)], secure=True)
    name, _, token = cookie("n", 100).decode().partition("=")
    new = jar.add(challenge=name[-43:], token=token, life_ms=-5)
    assert [line[15] for line in new.set_cookies] == ["a", "n"]
    assert new.timeout_ms == 1


def test_only_padding_is_cut_from_a_challenge():
    jar = CookieJar([cookie("X", 100)], secure=True)
    claim = jar.find(client_data("X" * 43 + "="))
    assert (claim.challenge, claim.user_id) == ("X" * 43, "")


@pytest.mark.parametrize("value", [None, 1, {"challenge": "c"}, client_data("c").encode()])
def test_client_data_that_is_not_text(value):
    with pytest.raises(BadInputError, match="client_data_json must be"):
        CookieJar([], secure=True).find(value)
