"""The snippets of docs/integrating.md."""

import re

from tests.support.programs import ROOT


def blocks(heading, language):
    page = (ROOT / "docs/integrating.md").read_text("utf-8")
    section = page.partition(f"\n## {heading}\n")[2].partition("\n## ")[0]
    return re.findall(rf"^```{language}\n(.*?)^```", section, re.MULTILINE | re.DOTALL)


def save(heading, language, folder):
    """Write each snippet to the file that its first line names."""
    for code in blocks(heading, language):
        (folder / code.split()[1]).write_text(code)
