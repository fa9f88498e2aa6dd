"""The real command, with a clock that a file sets: `clocked.py FILE serve ...`.

The file holds Unix milliseconds or, with a sign, an offset from the true time.
"""

import sys
from pathlib import Path

from passkey_signer.__main__ import main
from passkey_signer.times import system_clock


def clock():
    text = CLOCK_FILE.read_text()
    return int(text) + (system_clock() if text[0] in "+-" else 0)


if __name__ == "__main__":
    CLOCK_FILE = Path(sys.argv.pop(1))
    main(obj=clock)
