"""Text as editors and shells save it."""

import json

from passkey_signer.errors import OperatorError


def decode_text(data: bytes, *, keep_stray_bytes: bool = False) -> str:
    """Decode UTF-8, UTF-16 or UTF-32. A code page is refused: a guess could alter a secret.

    With `keep_stray_bytes`, bytes that are not UTF-8 become characters that `is_unicode` refuses.
    """
    # The detection goes by the byte-order mark or the zero bytes, so it suits any text.
    encoding = json.detect_encoding(data)
    errors = "surrogateescape" if keep_stray_bytes and encoding.startswith("utf-8") else "strict"
    try:
        return data.decode(encoding, errors).lstrip("\ufeff")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise OperatorError(f"line {line} is not UTF-8 or UTF-16; save it as UTF-8") from None


def is_unicode(text: str) -> bool:
    """False for a lone surrogate, which is also how Python holds a variable's stray bytes."""
    return not any("\ud800" <= character <= "\udfff" for character in text)
