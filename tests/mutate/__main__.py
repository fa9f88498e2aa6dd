"""Plant one small fault at a time with mutmut, and list the faults that no test notices.

Each TOML file here is an area: its sources, the tests that call them in the test's own process,
and the surviving mutants that are harmless, under the reason why.
"""

import argparse
import ast
import json
import os
import shutil
import sys
import tomllib
from collections import Counter
from contextlib import chdir
from pathlib import Path

import libcst
from mutmut.mutation.diff_apply import read_functions_from_index
from mutmut.stats import status_by_exit_code

from tests.support.programs import ROOT, run

AREAS = {path.stem: path for path in sorted(Path(__file__).parent.glob("*.toml"))}


def path_of(source):
    """A source is named from the server's package, so the client's begin with "../"."""
    return Path(os.path.normpath(f"src/passkey_signer/{source}"))


def prepare(folder, area):
    """mutmut wants the packages under src/. It keeps the results of unchanged functions."""
    copies = {
        "server/passkey_signer": "src/passkey_signer",
        "client/python/passkey_signer_client": "src/passkey_signer_client",
        "tests": "tests",
        "protos": "protos",
    }
    for source, target in copies.items():
        shutil.rmtree(folder / target, ignore_errors=True)
        shutil.copytree(ROOT / source, folder / target, ignore=shutil.ignore_patterns("node_*"))
    settings = {
        "source_paths": ["src"],
        "only_mutate": [str(path_of(name)) for name in area["sources"]],
        "pytest_add_cli_args_test_selection": area["tests"],
        "also_copy": ["protos"],
        "use_git_change_detection": False,
        "timeout_multiplier": 3,
        "timeout_constant": 15,  # On a busy machine, a survivor must not pass for a timeout.
    }
    lines = [f"{name} = {json.dumps(value)}" for name, value in settings.items()]
    project = (ROOT / "pyproject.toml").read_text()
    (folder / "pyproject.toml").write_text("\n".join([project, "[tool.mutmut]", *lines]))


def statements(function):
    """The function's lines in one spelling. A string with a space, a message or SQL, is blanked."""
    tree = ast.parse(libcst.Module([function]).code)
    for node in ast.walk(tree):
        if isinstance(node, ast.Constant) and isinstance(node.value, str) and " " in node.value:
            node.value = ""
    return [line.strip() for line in ast.unparse(tree).splitlines()]


def describe(name, path):
    """`function: the changed line`, or None if only the words of a message changed."""
    original, mutant = map(statements, read_functions_from_index(name, path))
    changed = [line for line, old in zip(mutant, original, strict=False) if line != old]
    function = name.rpartition(".")[2].partition("__mutmut")[0].removeprefix("x_").split("ǁ")[-1]
    return f"{function}: {changed[0]}" if changed else None


def report(area):
    harmless = {mutant for mutants in area.get("harmless", {}).values() for mutant in mutants}
    counts = Counter()
    for source in area["sources"]:
        path = path_of(source)
        results = json.loads(Path(f"mutants/{path}.meta").read_text())["exit_code_by_key"]
        for name, exit_code in results.items():
            status = status_by_exit_code[exit_code]
            if status in ("killed", "timeout", "not checked"):
                counts[status] += 1
            elif (change := describe(name, path)) is None:
                counts["change only a message, or the case of SQL"] += 1
            elif change in harmless:
                counts["listed as harmless"] += 1
            else:
                counts["SURVIVED"] += 1
                print(f"{name} ({status})\n    {change}")
    return counts


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--area", choices=AREAS, help="this area alone")
    parser.add_argument("mutants", nargs="*", help="run these again, such as '*ledger*'")
    arguments = parser.parse_args()
    failed = False
    for name in [arguments.area] if arguments.area else AREAS:
        area, folder = tomllib.loads(AREAS[name].read_text()), ROOT / "build/mutate" / name
        if not arguments.mutants:
            shutil.rmtree(folder, ignore_errors=True)
        prepare(folder, area)
        print(f"Mutating {', '.join(area['sources'])}...", flush=True)
        mutmut = ["mutmut", "run", f"--max-children={2 * os.cpu_count()}", *arguments.mutants]
        run(*mutmut, cwd=folder, timeout=None)
        with chdir(folder):
            counts = report(area)
        print(f"{name}: {counts.total()} mutants, {dict(counts)}")
        failed |= bool(counts["SURVIVED"] or counts["not checked"])
    sys.exit(failed)


if __name__ == "__main__":
    main()
