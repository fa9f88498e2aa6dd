"""In the recipe of 0.4.0, the primary key was the credential id itself."""

from django.apps.registry import Apps
from django.db import migrations, models
from django.db.backends.base.schema import BaseDatabaseSchemaEditor

from ..relying_party import row_id


def hash_primary_keys(apps: Apps, editor: BaseDatabaseSchemaEditor) -> None:
    passkeys = apps.get_model("passkeys", "Passkey").objects.using(editor.connection.alias)
    for old_id in list(passkeys.values_list("id", flat=True)):
        passkeys.filter(id=old_id).update(id=row_id(old_id), credential_id=old_id)


class Migration(migrations.Migration):
    dependencies = (("passkeys", "0001_initial"),)
    operations = (
        migrations.AddField(
            "Passkey", "credential_id", models.TextField(default=""), preserve_default=False
        ),
        migrations.RunPython(hash_primary_keys),
    )
