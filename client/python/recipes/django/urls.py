from django.urls import path

from . import views

app_name = "passkeys"
urlpatterns = [
    path("login/begin", views.begin_login, name="begin_login"),
    path("login/finish", views.finish_login, name="finish_login"),
    path("add/begin", views.begin_adding, name="begin_adding"),
    path("add/finish", views.finish_adding, name="finish_adding"),
]
