"""The Django recipe, pasted into a new project."""

import sys

import pytest

from tests.recipes.checks import BrowserChecks, ServerChecks
from tests.support import guide
from tests.support.programs import run
from tests.support.websites import Website

PAGE, SHARED = "frameworks.md", "Files for Django and FastAPI"
OWN_SETTINGS = """
import os

MIDDLEWARE += ["mysite.urls.visits"]
CSRF_TRUSTED_ORIGINS = [os.environ["ORIGIN"].rstrip("/")]
"""
OWN_URLS = """
import uuid

from django.contrib import auth
from django.http import HttpResponse
from django.template import RequestContext, Template


def visits(get_response):
    def middleware(request):
        response = get_response(request)
        if request.method == "POST":
            response.set_cookie("visit", str(uuid.uuid4()))
        return response

    return middleware


def page(request):
    text = '<!doctype html><p id="who">{{ user.username }}</p>{% include "passkeys.html" %}'
    return HttpResponse(Template(text).render(RequestContext(request)))


def enter(request):
    user, _ = auth.get_user_model().objects.get_or_create(username=request.GET["name"])
    auth.login(request, user)
    return HttpResponse()


def leave(request):
    auth.logout(request)
    return HttpResponse()


def disable(request):
    auth.get_user_model().objects.filter(username=request.GET["name"]).update(is_active=False)
    return HttpResponse()


urlpatterns += [path("", page), path("account", page)]
urlpatterns += [path(view.__name__, view) for view in (enter, leave, disable)]
"""


@pytest.fixture(scope="module")
def make_site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("django")
    run(sys.executable, "-m", "django", "startproject", "mysite", folder)
    for name, code in (("settings.py", OWN_SETTINGS), ("urls.py", OWN_URLS)):
        with (folder / "mysite" / name).open("a") as file:
            file.write(code)
    for heading in (SHARED, "Django"):
        guide.save(heading, "python|js|html", folder, PAGE)
        guide.shell(*guide.blocks(heading, "sh", PAGE), folder, ORIGIN="http://localhost")
    command = [sys.executable, "manage.py", "runserver", "--noreload"]
    return lambda port, **env: Website([*command, f"127.0.0.1:{port}"], port, folder, **env)


class TestTheServer(ServerChecks):
    def test_djangos_csrf_check_is_on(self, alice):
        for route in ("login/begin", "login/finish", "add/begin", "add/finish"):
            response, content = alice.send(route, **{"X-CSRFToken": None})
            assert (response.status, "CSRF" in content) == (403, True)
            assert alice.request("GET", f"/passkeys/{route}")[0].status == 405

    def test_a_disabled_user_cannot_sign_in(self, alice):
        alice.request("GET", f"/disable?name={alice.name}")
        assert alice.sign_in() == "INACTIVE"


class TestInChromium(BrowserChecks):
    pass
