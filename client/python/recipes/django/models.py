"""Deleting a user deletes the handle and the passkeys, so no later user can inherit them."""

from secrets import token_urlsafe

from django.conf import settings
from django.db import models


class Handle(models.Model):
    """WebAuthn's `user.id`: 32 random bytes that say nothing about the user."""

    id = models.CharField(primary_key=True, max_length=43, default=token_urlsafe)
    # The default related name, "handle", would clash with a user model's field of that name.
    user = models.OneToOneField(
        settings.AUTH_USER_MODEL, models.CASCADE, related_name="passkey_handle"
    )


class Passkey(models.Model):
    id = models.CharField(primary_key=True, max_length=64)  # From relying_party.row_id.
    credential_id = models.TextField()
    handle = models.ForeignKey(Handle, models.CASCADE)
    public_key = models.BinaryField()
    counter = models.PositiveBigIntegerField()
