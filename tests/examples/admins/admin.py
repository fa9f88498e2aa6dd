"""Starts the Python example, and changes its users as standard input says."""

import runpy
import sys
import threading

from example import accounts


def obey():
    for line in sys.stdin:
        handle, *new_name = line.split()
        del accounts.users[handle]
        for name in new_name:
            accounts.users[handle] = accounts.User(handle, name)
        print("done", line, flush=True)


threading.Thread(target=obey, daemon=True).start()
runpy.run_module("example")
