"""Changes the settings of `startproject` to those of a site that has grown."""

import os

import pymysql


def grow(settings):
    settings["ALLOWED_HOSTS"] = ["localhost"]
    settings["AUTHENTICATION_BACKENDS"] = [
        "django.contrib.auth.backends.BaseBackend",  # Like one for permissions, it loads no user.
        "django.contrib.auth.backends.AllowAllUsersModelBackend",
    ]
    settings["LOGIN_URL"], settings["LOGIN_REDIRECT_URL"] = "sign-in", "account"
    settings["MIDDLEWARE"] += [
        "django.contrib.auth.middleware.LoginRequiredMiddleware",
        "own_views.visits",
    ]
    settings["PASSWORD_HASHERS"] = ["django.contrib.auth.hashers.MD5PasswordHasher"]  # For speed.
    settings["TEMPLATES"][0]["DIRS"] = ["templates"]
    database = settings["DATABASES"]["default"]
    database |= {"NAME": os.environ["DATABASE"], "ATOMIC_REQUESTS": True}
    if port := os.environ["DATABASE_PORT"]:
        pymysql.install_as_MySQLdb()
        database |= {"ENGINE": "django.db.backends.mysql", "HOST": "127.0.0.1", "PORT": port}
