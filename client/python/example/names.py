"""Copy this file. It gives each user name one spelling, and says what is wrong with a name."""

import re
import unicodedata

# Emoji and some scripts need the two joiners, and some flags need the tags.
_NEEDED_FORMATTING = re.compile("[\u200c\u200d\U000e0020-\U000e007f]")


def clean(text: str) -> str:
    # Normalising a huge text is slow. What is left after the cut is still too long for a name.
    return unicodedata.normalize("NFC", text.strip()[:1000])


def fault(name: str) -> str | None:
    """The reason to refuse a clean name, if there is one."""
    visible = _NEEDED_FORMATTING.sub("", name)
    if len(name) > 64:
        return "NAME_TOO_LONG"
    if not visible.strip():
        return "NAME_EMPTY"
    # Controls, invisible formatting, lone surrogates and line breaks. U+FFFD marks broken text.
    categories = {unicodedata.category(character) for character in visible}
    if categories & {"Cc", "Cf", "Cs", "Zl", "Zp"} or "\ufffd" in name:
        return "NAME_INVALID"
    return None
