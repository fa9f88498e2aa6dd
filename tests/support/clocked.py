"""The real command, with a clock that a file sets: `clocked.py FILE serve ...`.

The file holds Unix milliseconds or, with a sign, an offset from the true time.
"""

import sys
from pathlib import Path

from passkey_signer.cli.root import cli
from passkey_signer.times import system_clock


def clock():
    text = Path(sys.argv[1]).read_text()
    return int(text) + (system_clock() if text[0] in "+-" else 0)


if __name__ == "__main__":
    cli(sys.argv[2:], obj=clock)
