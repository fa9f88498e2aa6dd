"""The clients that must be built before a test can run them."""

import fcntl
import functools
import signal

from tests.support.programs import ROOT, require, run

TOOLS = {"node": ["node", "npm"], "go": ["go"], "java": ["java", "mvn"]}
# Ruby has an example, but no client.
_BUILD_TOOLS = TOOLS | {"ruby": ["ruby", "grpc_tools_ruby_protoc"]}


@functools.cache
def build(language, tree=ROOT):
    """Build the language's client, and return the folder that holds its test programs."""
    for program in _BUILD_TOOLS[language]:
        require(program)
    (tree / "build").mkdir(exist_ok=True)
    # The test's time limit waits, because a build with an empty cache can take minutes.
    time_left, _ = signal.setitimer(signal.ITIMER_REAL, 0)
    try:
        with (tree / "build" / f"{language}.lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)  # Test files may run side by side.
            run(require("make"), "-C", tree / "client" / language, "build")
    finally:
        signal.setitimer(signal.ITIMER_REAL, time_left)
    return tree / "build" / language
