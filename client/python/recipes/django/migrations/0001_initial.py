"""A site that used the recipe of 0.4.0 has these tables already, and starts at 0002."""

import secrets

from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True
    dependencies = (migrations.swappable_dependency(settings.AUTH_USER_MODEL),)
    operations = (
        migrations.CreateModel(
            "Handle",
            [
                (
                    "id",
                    models.CharField(
                        default=secrets.token_urlsafe,
                        max_length=43,
                        primary_key=True,
                        serialize=False,
                    ),
                ),
                (
                    "user",
                    models.OneToOneField(
                        settings.AUTH_USER_MODEL, models.CASCADE, related_name="passkey_handle"
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            "Passkey",
            [
                ("id", models.CharField(max_length=64, primary_key=True, serialize=False)),
                ("public_key", models.BinaryField()),
                ("counter", models.PositiveBigIntegerField()),
                ("handle", models.ForeignKey("passkeys.Handle", models.CASCADE)),
            ],
        ),
    )
