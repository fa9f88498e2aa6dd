"""The Java client's own tests, and its README followed outside the checkout."""

import re
import shutil
import zipfile

import pytest

from tests.support.programs import ROOT, require, run

CLIENT = ROOT / "client/java"


def blocks(language):
    readme = (CLIENT / "README.md").read_text("utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```$", readme, re.DOTALL | re.MULTILINE)


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    """A copy with nothing built."""
    require("java")
    require("mvn")
    root = tmp_path_factory.mktemp("checkout")
    shutil.copytree(CLIENT, root / "client/java", ignore=shutil.ignore_patterns("target"))
    shutil.copytree(ROOT / "protos", root / "protos")
    return root


@pytest.fixture(scope="module")
def installed(checkout):
    """The jar that the README's first command installs."""
    run("sh", "-ec", blocks("sh")[0], cwd=checkout)
    (jar,) = checkout.glob("client/java/target/*.jar")
    return jar


def test_the_junit_tests_pass(checkout):
    done = run(require("mvn"), "--batch-mode", "test", cwd=checkout / "client/java")
    assert re.search(r"Tests run: [1-9]\d*, Failures: 0, Errors: 0, Skipped: 0\n", done.stdout)


@pytest.mark.usefixtures("installed")
def test_the_readme_works_in_a_new_project(sidecar, tmp_path):
    sources = tmp_path / "src/main/java"
    sources.mkdir(parents=True)
    (tmp_path / "pom.xml").write_text(blocks("xml")[0])
    (sources / "Login.java").write_text(blocks("java")[0])
    done = run("sh", "-ec", blocks("sh")[1], cwd=tmp_path, env=sidecar.env)
    key_id = sidecar.client.get_status().keys[0].id
    assert done.stdout.endswith(f"verified with key {key_id}\nsecond use: REPLAYED\n")
    assert "io.grpc" not in done.stderr


def test_the_jar_holds_the_generated_code_and_no_driver(installed):
    with zipfile.ZipFile(installed) as jar:
        folders = {name.rpartition("/")[0] for name in jar.namelist() if name.endswith(".class")}
    assert folders == {"passkeysigner", "passkeysigner/v1"}
