"""The real command, of any release, with a clock that a file sets: `clocked.py FILE serve ...`.

The file holds Unix milliseconds or, with a sign, an offset from the true time.
"""

import runpy
import sys
from pathlib import Path

from passkey_signer import times

if __name__ == "__main__":
    clock_file, true_clock = Path(sys.argv.pop(1)), times.system_clock

    def clock():
        text = clock_file.read_text()
        return int(text) + (true_clock() if text[0] in "+-" else 0)

    times.system_clock = clock
    runpy.run_module("passkey_signer", run_name="__main__")
