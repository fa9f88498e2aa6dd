"""Builds the Java projects as their READMEs say, away from this checkout's own build."""

import re
import shutil

from tests.support.programs import ROOT, require

CLIENT = ROOT / "client/java"


def blocks(readme, language):
    text = readme.read_text("utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```$", text, re.DOTALL | re.MULTILINE)


def copy_checkout(root):
    """Fill the folder with what a Java build needs, and nothing built."""
    require("java")
    require("mvn")
    shutil.copytree(CLIENT, root / "client/java", ignore=shutil.ignore_patterns("target"))
    shutil.copytree(ROOT / "protos", root / "protos")
    return root
