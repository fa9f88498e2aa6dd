package example;

import java.text.Normalizer;
import java.util.regex.Pattern;

/** Gives each user name one spelling, and says what is wrong with a name. */
final class Names {
  // String.strip leaves no-break spaces. The look-behind keeps a long run of spaces cheap.
  private static final Pattern OUTER_SPACE = Pattern.compile("(?U)\\A\\s++|(?<!\\s)\\s++\\z");
  // Emoji and some scripts need the two joiners, and some flags need the tags.
  private static final Pattern NEEDED_FORMATTING =
      Pattern.compile("[\\x{200C}\\x{200D}\\x{E0020}-\\x{E007F}]");
  // Controls, invisible formatting, lone surrogates and line breaks. U+FFFD marks broken text.
  private static final Pattern NOT_IN_NAMES =
      Pattern.compile("[\\p{Cc}\\p{Cf}\\p{Cs}\\p{Zl}\\p{Zp}\\x{FFFD}]");

  private Names() {}

  static String clean(String text) {
    // Normalising a huge text is slow. What is left after the cut is still too long for a name.
    String cut = "%.1000s".formatted(OUTER_SPACE.matcher(text).replaceAll(""));
    return Normalizer.normalize(cut, Normalizer.Form.NFC);
  }

  /** Returns a clean name, or refuses it. */
  static String checked(String name) {
    String visible = NEEDED_FORMATTING.matcher(name).replaceAll("");
    if (name.codePointCount(0, name.length()) > 64) {
      throw new Refusal(400, "NAME_TOO_LONG");
    }
    if (clean(visible).isEmpty()) {
      throw new Refusal(400, "NAME_EMPTY");
    }
    if (NOT_IN_NAMES.matcher(visible).find()) {
      throw new Refusal(400, "NAME_INVALID");
    }
    return name;
  }
}
