"""The snippets of docs/integrating.md, and of docs/frameworks.md."""

import re

from tests.support.programs import ROOT, run

_FILE_NAME = re.compile(r"(?:#|//|<!--) (Add to )?(\S+\.\w+)(?: -->)?\n")


def blocks(heading, language, page="integrating.md"):
    text = (ROOT / "docs" / page).read_text("utf-8")
    section = text.partition(f"\n## {heading}\n")[2].partition("\n## ")[0]
    found = re.findall(rf"^```(?:{language})\n(.*?)^```", section, re.MULTILINE | re.DOTALL)
    assert found, f"{page} has no {language} under {heading}"
    return found


def save(heading, language, folder, page="integrating.md"):
    """Write each snippet to the file that its first line names, or add it to that file."""
    for code in blocks(heading, language, page):
        add, name = _FILE_NAME.match(code).groups()
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text((path.read_text() if add else "") + code)


def shell(script, folder, **variables):
    """Run a shell snippet, and return what it printed."""
    return run("sh", "-ec", script, cwd=folder, env={"CHECKOUT": ROOT} | variables).stdout


def replaced(code, old, new):
    """The code with one place edited, as the docs tell a reader to do."""
    assert code.count(old) == 1, old
    return code.replace(old, new)
