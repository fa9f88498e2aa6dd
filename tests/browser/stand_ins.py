"""Runs the functions of stand_ins.js in the page that is open."""

from pathlib import Path

_SOURCE = Path(__file__).with_suffix(".js").read_text("utf-8")
TTL_MS = 120_000


def install(browser, *calls):
    """The page's clock stops, so no test depends on which of two timers fires first."""
    browser.execute_script(";\n".join([_SOURCE, "stopClock()", *calls, "watchRequests()"]))


def skip(browser, share_of_ttl):
    browser.execute_script("skip(arguments[0])", share_of_ttl * TTL_MS)


def requests(browser):
    return browser.execute_script("return requests")


def mediations(browser):
    return [request["mediation"] for request in requests(browser)]


def challenges(browser):
    return {request["challenge"] for request in requests(browser)}
