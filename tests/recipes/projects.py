"""Follows docs/frameworks.md in a project, as a reader would."""

import json

from tests.support import guide

PAGE = "frameworks.md"
DOMAIN = "example.com"
ORIGINS = ["https://example.com", "https://www.example.com"]


def paste(heading, language, folder):
    guide.save(heading, language, folder, PAGE)


def run_commands(heading, folder, **variables):
    [commands] = guide.blocks(heading, "sh", PAGE)
    guide.shell(commands, folder, **variables)


def edit(file, old, new):
    file.write_text(guide.replaced(file.read_text(), old, new))


def read_settings_from_variables(file, expression, top_origins_key):
    """Lets one project run as several sites. `expression` reads the JSON in the variable {}."""
    origins = f"{expression.format('ORIGINS')}, {top_origins_key}{expression.format('TOP_ORIGINS')}"
    edit(file, json.dumps(ORIGINS), origins)
    edit(file, json.dumps(DOMAIN), expression.format("RP_ID"))


def settings(rp_id=DOMAIN, origins=ORIGINS, top_origins=()):
    values = {"RP_ID": rp_id, "ORIGINS": origins, "TOP_ORIGINS": top_origins}
    return {name: json.dumps(value) for name, value in values.items()}
