"""The four routes: begin and finish, for signing in and for adding a passkey."""

from collections.abc import Awaitable, Callable, Coroutine, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import FileResponse, JSONResponse
from fastapi.routing import APIRoute
from sqlalchemy import Engine

from passkey_signer_client import AsyncChallengeCookies, AsyncSignerClient, SignerError

from . import relying_party as rp
from .accounts import Account
from .store import Store

Script = Literal["passkeys.js", "passkey-signer-browser.js"]


def passkey_router(
    *,
    rp_id: str,
    origins: Sequence[str],
    top_origins: Sequence[str] = (),
    engine: Engine,
    signed_in_account: Callable[..., Account | Awaitable[Account | None] | None],
    start_session: Callable[[Request, Response, str], bool | Awaitable[bool]],
    after_login: str = "/",
) -> APIRouter:
    """`signed_in_account` is a FastAPI dependency. `start_session` gets an account's id, and
    returns False if that account is deleted or disabled. Either function may be async.
    """
    party = rp.RelyingParty(rp_id=rp_id, origins=origins, top_origins=top_origins)
    cookies = AsyncChallengeCookies(AsyncSignerClient(), secure=party.is_secure)
    store = Store(engine)
    router = APIRouter(prefix="/passkeys", route_class=_checked_route(party))

    async def own_account(
        account: Annotated[Account | None, Depends(signed_in_account)],
    ) -> Account:
        if account is None:
            raise rp.RefusalError("SIGNED_OUT")
        if not isinstance(account, Account):  # The app's own user would skip the check of its id.
            raise TypeError("signed_in_account must return a passkeys.Account or None")
        return account

    @router.post("/login/begin")
    async def begin_login(request: Request, response: Response) -> rp.Json:
        begun = await cookies.begin(request.headers, purpose="login", ttl=rp.TTL_SECONDS)
        begun.set_cookies_on(response)
        return party.login_options(begun)

    @router.post("/login/finish")
    async def finish_login(request: Request, response: Response) -> rp.Json:
        credential, client_data = await _read_credential(request)
        done = await cookies.finish(request.headers, client_data, purpose="login")
        account_id, passkey = await run_in_threadpool(store.find, credential["id"])
        counter = party.verify_login(credential, done, passkey)
        await run_in_threadpool(store.raise_counter, passkey.credential_id, counter)
        started = await run_in_threadpool(start_session, request, response, account_id)
        if not (await started if isinstance(started, Awaitable) else started):
            raise rp.RefusalError("INACTIVE") from ValueError("start_session did not return True")
        return {"next": after_login}

    @router.post("/add/begin")
    async def begin_adding(
        request: Request, response: Response, account: Annotated[Account, Depends(own_account)]
    ) -> rp.Json:
        handle = account.handle
        known_ids = await run_in_threadpool(store.credential_ids, account.id)
        begun = await cookies.begin(request.headers, handle, purpose="add", ttl=rp.TTL_SECONDS)
        begun.set_cookies_on(response)
        return party.creation_options(begun, handle=handle, name=account.name, known_ids=known_ids)

    @router.post("/add/finish")
    async def finish_adding(
        request: Request, account: Annotated[Account, Depends(own_account)]
    ) -> rp.Json:
        handle = account.handle
        credential, client_data = await _read_credential(request)
        done = await cookies.finish(request.headers, client_data, purpose="add", user_id=handle)
        await run_in_threadpool(store.add, account.id, party.verify_creation(credential, done))
        return {}

    @router.get("/{name}", include_in_schema=False)
    async def script(name: Script) -> FileResponse:
        return FileResponse(Path(__file__).parent / "static" / name, media_type="text/javascript")

    return router


def _checked_route(party: rp.RelyingParty) -> type[APIRoute]:
    """Checks the sender before any dependency runs, and turns a refusal into its response."""

    class CheckedRoute(APIRoute):
        def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
            handle = super().get_route_handler()

            async def answer(request: Request) -> Response:
                try:
                    if request.method != "GET":
                        party.check_sender(
                            origin=request.headers.get("Origin"),
                            content_type=request.headers.get("Content-Type"),
                        )
                    return await handle(request)
                except (rp.RefusalError, SignerError) as error:
                    return JSONResponse(*rp.report(error))

            return answer

    return CheckedRoute


async def _read_credential(request: Request) -> tuple[rp.Json, str]:
    """FastAPI has no limit of its own on the size of a body."""
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > rp.MAX_BODY_BYTES:
            break
    return rp.read_credential(bytes(body))
