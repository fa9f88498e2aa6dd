// Copy this file. It gives each user name one spelling, and says what is wrong with a name.

// Emoji and some scripts need the two joiners, and some flags need the tags.
const NEEDED_FORMATTING = /\u200c|\u200d|[\u{e0020}-\u{e007f}]/gu;

export function clean(text) {
  // Normalising a huge text is slow. What is left after the cut is still too long for a name.
  return text.trim().slice(0, 1000).normalize("NFC");
}

/** The reason to refuse a clean name, if there is one. */
export function fault(name) {
  const visible = name.replace(NEEDED_FORMATTING, "");
  if ([...name].length > 64) return "NAME_TOO_LONG";
  if (visible.trim() === "") return "NAME_EMPTY";
  // Controls, invisible formatting, lone surrogates and line breaks. U+FFFD marks broken text.
  if (/[\p{Cc}\p{Cf}\p{Cs}\p{Zl}\p{Zp}\ufffd]/u.test(visible)) return "NAME_INVALID";
}
