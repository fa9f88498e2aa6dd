"""What only Python's ChallengeCookies has to get right: its argument types, repr and the clock."""

import json

import pytest
from freezegun import freeze_time
from hypothesis import given
from hypothesis import strategies as st

from passkey_signer_client import (
    BegunCeremony,
    ChallengeCookies,
    FinishedCeremony,
    InvalidArgumentError,
    RejectedError,
)
from tests.support.vectors import base64url


@pytest.fixture(scope="module")
def cookies(shared_sidecar):
    return ChallengeCookies(shared_sidecar.client)


def answer(begun):
    """The Cookie header and the client data that a browser would send."""
    client_data = json.dumps({"challenge": base64url(begun.challenge_bytes)})
    return begun.set_cookies[-1].partition(";")[0], base64url(client_data.encode())


def test_the_default_is_secure_and_repr_shows_no_challenge_or_token(cookies):
    begun = cookies.begin(None, "alice")
    assert begun.set_cookies[0].startswith("__Host-")
    assert repr(begun) == f"BegunCeremony(timeout_ms={begun.timeout_ms})"
    assert repr(cookies.finish(*answer(begun))) == "FinishedCeremony(user_id='alice')"


def test_a_header_may_be_bytes_as_in_asgi(cookies):
    for wrap in (bytes, lambda line: [b"a=b", line], lambda line: (line, "a=b")):
        header, client_data = answer(cookies.begin(wrap(b"\xff"), "alice"))
        assert (
            cookies.finish(wrap(b"\xff=\xfe; " + header.encode()), client_data).user_id == "alice"
        )


def test_headers_may_be_any_mapping(cookies):
    for wrap in (lambda line: {"COOKIE": line}, lambda line: {b"cookie": [b"a=b", line.encode()]}):
        header, client_data = answer(cookies.begin({}, "alice"))
        assert cookies.finish(wrap(header), client_data).user_id == "alice"
    with pytest.raises(RejectedError, match="no Cookie header"):
        cookies.finish({"Set-Cookie": header, "X-Cookie": header}, client_data)


def test_a_response_with_another_kind_of_set_cookie_is_invalid(cookies):
    class Response:
        def set_cookie(self, name, value, http_only=True): ...

    for wrong in (Response(), None, {}):
        with pytest.raises(InvalidArgumentError, match="set_cookies_on takes a response"):
            cookies.begin(None).set_cookies_on(wrong)


def test_a_test_can_build_results_from_their_released_fields():
    assert BegunCeremony(b"\xfb\xff", 1, ("a=b",)).challenge == "-_8"
    assert FinishedCeremony("alice", b"\xfb\xff").challenge == "-_8"


def test_an_argument_of_the_wrong_type_is_invalid_and_uses_nothing_up(cookies):
    header, client_data = answer(cookies.begin(None))
    for wrong in (7, [None], dict([header.split("=")])):
        with pytest.raises(InvalidArgumentError, match="cookie_header"):
            cookies.finish(wrong, client_data)
    for wrong in (None, 7, {}, client_data.encode()):
        with pytest.raises(InvalidArgumentError, match="client_data_json"):
            cookies.finish(header, wrong)
    for wrong in (None, "", 0, 7, b"alice"):
        with pytest.raises(InvalidArgumentError, match=r"user_id.*signed in"):
            cookies.finish(header, client_data, user_id=wrong)
    with pytest.raises(InvalidArgumentError, match="user_id"):
        cookies.begin(header, None)
    assert cookies.finish(header, client_data).user_id == ""


@pytest.mark.parametrize(("day", "timeout_ms"), [("2001-01-01", 2**31 - 1), ("2201-01-01", 1)])
def test_a_frozen_clock_gives_a_timeout_that_a_browser_can_hold(cookies, day, timeout_ms):
    with freeze_time(day):
        begun = cookies.begin(None, "alice")
        assert (begun.timeout_ms, cookies.finish(*answer(begun)).user_id) == (timeout_ms, "alice")


@given(user_id=st.text(max_size=250), before=st.text(), after=st.binary())
def test_any_user_id_comes_back_among_any_other_cookies(cookies, user_id, before, after):
    header, client_data = answer(cookies.begin([before, after], user_id))
    with pytest.raises(RejectedError, match="NO_TOKEN"):
        cookies.finish([before, after], client_data)
    assert cookies.finish([f"{before};{header}", after], client_data).user_id == user_id
