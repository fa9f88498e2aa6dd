"""A site with SQLAlchemy and Starlette's sessions. visitors.py lists its pages."""

import os
from pathlib import Path
from typing import Annotated
from urllib.parse import parse_qs
from uuid import UUID, uuid4

from fastapi import Depends, FastAPI, Request
from fastapi.responses import HTMLResponse, RedirectResponse
from sqlalchemy import String, create_engine, select
from sqlalchemy.orm import DeclarativeBase, Mapped, Session, mapped_column
from starlette.middleware.sessions import SessionMiddleware

FORM = """<!doctype html><form method="post"><input name="username" autocomplete="username">
<input name="password" type="password">{}<button>Sign in</button></form>"""


class Base(DeclarativeBase):
    pass


class User(Base):
    __tablename__ = "users"
    id: Mapped[int] = mapped_column(primary_key=True)
    uuid: Mapped[UUID] = mapped_column(default=uuid4, unique=True)
    name: Mapped[str] = mapped_column(String(100), unique=True)
    active: Mapped[bool] = mapped_column(default=True)


engine = create_engine(os.environ["DATABASE_URL"], isolation_level="READ COMMITTED")
Base.metadata.create_all(engine)
app = FastAPI()
app.add_middleware(SessionMiddleware, secret_key="only for tests")


def database():
    with Session(engine) as session:
        yield session


Database = Annotated[Session, Depends(database)]


def current_user(request: Request, db: Database):
    return db.get(User, request.session.get("user", 0))


CurrentUser = Annotated[User | None, Depends(current_user)]


def start_blocking_session(request, response, account_id):
    with Session(engine) as db:
        user = db.scalar(select(User).filter_by(uuid=UUID(account_id), active=True))
    if user:
        request.session["user"] = user.id
    return user is not None


async def start_async_session(*arguments):
    return start_blocking_session(*arguments)


start_session = start_async_session if "ASYNC_SESSIONS" in os.environ else start_blocking_session


@app.middleware("http")
async def visits(request, call_next):
    response = await call_next(request)
    if request.method == "POST":
        response.set_cookie("visit", str(uuid4()))
    return response


@app.get("/")
def sign_in_page():
    return HTMLResponse(FORM.format(Path("sign-in.html").read_text()))


@app.post("/")
async def sign_in_with_a_password(request: Request, db: Database):
    [name] = parse_qs((await request.body()).decode(), keep_blank_values=True)["username"]
    enter(name, request, db)
    return RedirectResponse("/account", 303)


@app.get("/account")
def account_page(user: CurrentUser):
    who = f'<p id="who">{user.name if user else ""}</p>'
    return HTMLResponse(who + Path("account.html").read_text())


@app.get("/enter")
def enter(name: str, request: Request, db: Database):
    user = db.scalar(select(User).filter_by(name=name)) or User(name=name)
    db.add(user)
    db.commit()
    request.session["user"] = user.id


@app.get("/leave")
def leave(request: Request):
    request.session["user"] = 0


@app.get("/rename")
def rename(name: str, user: CurrentUser, db: Database):
    user.name = name
    db.commit()


@app.get("/disable")
def disable(request: Request, user: CurrentUser, db: Database):
    user.active = False
    db.commit()
    leave(request)


@app.get("/delete")
def delete(request: Request, user: CurrentUser, db: Database):
    db.delete(user)
    db.commit()
    leave(request)
