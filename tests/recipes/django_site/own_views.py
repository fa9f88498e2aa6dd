"""The site's own pages. visitors.py lists them."""

import uuid

from django.conf import settings
from django.contrib import auth
from django.contrib.auth.decorators import login_not_required
from django.contrib.auth.hashers import make_password
from django.contrib.auth.models import User
from django.contrib.auth.views import LoginView
from django.http import HttpResponse
from django.shortcuts import render
from django.urls import path


def visits(get_response):
    def middleware(request):
        response = get_response(request)
        if request.method == "POST":
            response.set_cookie("visit", str(uuid.uuid4()))
        return response

    return middleware


@login_not_required
def account(request):
    return render(request, "account.html")


@login_not_required
def enter(request):
    defaults = {"password": make_password("password")}
    user, _ = User.objects.get_or_create(username=request.GET["name"], defaults=defaults)
    auth.login(request, user, settings.AUTHENTICATION_BACKENDS[1])
    return HttpResponse()


@login_not_required
def leave(request):
    auth.logout(request)
    return HttpResponse()


def rename(request):
    User.objects.filter(id=request.user.id).update(username=request.GET["name"])
    return HttpResponse()


def disable(request):
    User.objects.filter(id=request.user.id).update(is_active=False)
    return leave(request)


def delete(request):
    request.user.delete()
    return leave(request)


urlpatterns = [path("", LoginView.as_view(template_name="sign_in.html"), name="sign-in")]
for view in (account, enter, leave, rename, disable, delete):
    urlpatterns.append(path(view.__name__, view, name=view.__name__))
