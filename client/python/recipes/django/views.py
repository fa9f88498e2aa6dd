"""The four routes: begin and finish, for signing in and for adding a passkey."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.conf import settings
from django.contrib import auth
from django.contrib.auth.decorators import login_not_required
from django.db import IntegrityError, transaction
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import resolve_url
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_POST

from passkey_signer_client import ChallengeCookies, SignerClient, SignerError

from . import relying_party as rp
from .models import Handle, Passkey

View = Callable[[HttpRequest], HttpResponse]

party = rp.RelyingParty(**settings.PASSKEYS)
cookies = ChallengeCookies(SignerClient(), secure=party.is_secure)


def route(view: View) -> View:
    @login_not_required  # A redirect would hide the reason SIGNED_OUT from the page.
    @csrf_exempt  # check_sender does this job.
    @require_POST
    @wraps(view)
    def answer(request: HttpRequest) -> HttpResponse:
        try:
            party.check_sender(
                origin=request.headers.get("Origin"), content_type=request.content_type
            )
            return view(request)
        except (rp.RefusalError, SignerError) as error:
            body, status = rp.report(error)
            return JsonResponse(body, status=status)

    return answer


@route
def begin_login(request: HttpRequest) -> HttpResponse:
    begun = cookies.begin(request.headers, purpose="login", ttl=rp.TTL_SECONDS)
    response = JsonResponse(party.login_options(begun))
    begun.set_cookies_on(response)
    return response


@route
def finish_login(request: HttpRequest) -> HttpResponse:
    credential, client_data = rp.read_credential(request.body)
    done = cookies.finish(request.headers, client_data, purpose="login")
    row = Passkey.objects.filter(id=rp.row_id(credential["id"])).first()
    if row is None:
        raise rp.unknown_passkey()
    passkey = rp.Passkey(
        credential_id=row.credential_id,
        handle=row.handle.id,
        public_key=bytes(row.public_key),
        counter=row.counter,
    )
    counter = party.verify_login(credential, done, passkey)
    Passkey.objects.filter(id=row.id, counter__lt=counter).update(counter=counter)
    start_session(request, row.handle.user.pk)
    return JsonResponse({"next": resolve_url(settings.LOGIN_REDIRECT_URL)})


@route
def begin_adding(request: HttpRequest) -> HttpResponse:
    handle = own_handle(request)
    known_ids = Passkey.objects.filter(handle=handle).values_list("credential_id", flat=True)
    begun = cookies.begin(request.headers, handle, purpose="add", ttl=rp.TTL_SECONDS)
    name = str(request.user.get_username())
    options = party.creation_options(begun, handle=handle, name=name, known_ids=known_ids)
    response = JsonResponse(options)
    begun.set_cookies_on(response)
    return response


@route
def finish_adding(request: HttpRequest) -> HttpResponse:
    handle = own_handle(request)
    credential, client_data = rp.read_credential(request.body)
    done = cookies.finish(request.headers, client_data, purpose="add", user_id=handle)
    passkey = party.verify_creation(credential, done)
    try:
        with transaction.atomic():
            # The sender chooses the id, so save() could overwrite another user's passkey.
            Passkey.objects.create(
                id=rp.row_id(passkey.credential_id),
                credential_id=passkey.credential_id,
                handle_id=passkey.handle,
                public_key=passkey.public_key,
                counter=passkey.counter,
            )
    except IntegrityError:
        raise rp.RefusalError("PASSKEY_TAKEN", 409) from None
    return JsonResponse({})


def own_handle(request: HttpRequest) -> str:
    if not request.user.is_authenticated:
        raise rp.RefusalError("SIGNED_OUT")
    handle: str = Handle.objects.get_or_create(user=request.user)[0].id
    return handle


def start_session(request: HttpRequest, user_id: Any) -> None:
    """The session names a backend, which must load the user on every later request."""
    for path in settings.AUTHENTICATION_BACKENDS:
        backend = auth.load_backend(path)
        # Some backends only check permissions or count failed logins, and load no user.
        user = backend.get_user(user_id) if hasattr(backend, "get_user") else None
        if user is not None and user.is_active:
            auth.login(request, user, backend=path)
            return
    raise rp.RefusalError("INACTIVE")
