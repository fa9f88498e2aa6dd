"""The FastAPI recipe, pasted into a small app."""

import sys

import pytest

from tests.recipes.checks import BrowserChecks, ServerChecks
from tests.support import guide
from tests.support.websites import Website

PAGE, SHARED = "frameworks.md", "Files for Django and FastAPI"
OWN_ACCOUNTS = """
async def signed_in_user(request):
    return request.cookies.get("user")


async def start_session(response, user):
    response.set_cookie("user", user)
"""
OWN_APP = """
import uuid
from pathlib import Path

from accounts import signed_in_user, start_session
from fastapi import FastAPI, Request, Response
from fastapi.responses import HTMLResponse

app = FastAPI()


@app.middleware("http")
async def visits(request, call_next):
    response = await call_next(request)
    if request.method == "POST":
        response.set_cookie("visit", str(uuid.uuid4()))
    return response


@app.get("/")
async def sign_in_page():
    return HTMLResponse(Path("sign-in.html").read_text())


@app.get("/account")
async def account_page(request: Request):
    who = f'<p id="who">{await signed_in_user(request) or ""}</p>'
    return HTMLResponse(who + Path("account.html").read_text())


@app.get("/enter")
async def enter(name: str, response: Response):
    await start_session(response, name)


@app.get("/leave")
async def leave(response: Response):
    response.delete_cookie("user")
"""


@pytest.fixture(scope="module")
def make_site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fastapi")
    sign_in, account = guide.blocks("FastAPI", "html", PAGE)
    own = {"accounts.py": OWN_ACCOUNTS, "main.py": OWN_APP}
    for name, text in (own | {"sign-in.html": sign_in, "account.html": account}).items():
        (folder / name).write_text(text)
    guide.shell(*guide.blocks(SHARED, "sh", PAGE), folder)
    for heading in (SHARED, "FastAPI"):
        guide.save(heading, "python|js", folder, PAGE)
    command = [sys.executable, "-m", "uvicorn", "main:app", "--port"]
    return lambda port, **env: Website([*command, str(port)], port, folder, **env)


class TestTheServer(ServerChecks):
    def test_a_request_needs_an_origin_and_the_json_type(self, alice):
        assert alice.send("login/begin", Origin=None)[0].status == 403
        assert alice.send("login/begin", **{"Content-Type": "text/plain"})[0].status == 415


class TestInChromium(BrowserChecks):
    pass
