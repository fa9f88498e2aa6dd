"""Lets every language's client meet the same outage, so that a test run waits for it only once."""

from contextlib import suppress

import pytest

from tests.clients.drivers import command


class ByLanguage(dict):
    def __missing__(self, language):
        command(language)  # Skips the test, and names the program that is missing.
        raise KeyError(language)


def for_each_language(request, make):
    """`make(language)` for each language of the selected tests that use the requesting fixture."""
    languages = {
        item.callspec.params["language"]
        for item in request.session.items
        if item.path == request.path and request.fixturename in item.fixturenames
    }
    made = ByLanguage()
    for language in sorted(languages):
        with suppress(pytest.skip.Exception):
            made[language] = make(language)
    return made
