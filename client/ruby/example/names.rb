# frozen_string_literal: true

# Copy this file. It gives each user name one spelling, and says what is wrong with a name.
module Names
  # String#strip leaves no-break spaces. The look-behind keeps a long run of spaces cheap.
  OUTER_SPACE = /\A[[:space:]]++|(?<![[:space:]])[[:space:]]++\z/
  # Emoji and some scripts need the two joiners, and some flags need the tags.
  NEEDED_FORMATTING = /[\u200C\u200D\u{E0020}-\u{E007F}]/
  # Controls, invisible formatting and line breaks. U+FFFD marks broken text.
  NOT_IN_NAMES = /[\p{Cc}\p{Cf}\p{Zl}\p{Zp}\uFFFD]/

  # Normalising a huge text is slow. What is left after the cut is still too long for a name.
  def self.clean(text) = text.gsub(OUTER_SPACE, '')[0, 1000].unicode_normalize(:nfc)

  # The reason to refuse a clean name, if there is one.
  def self.fault(name)
    visible = name.gsub(NEEDED_FORMATTING, '')
    return 'NAME_TOO_LONG' if name.length > 64
    return 'NAME_EMPTY' if clean(visible).empty?

    'NAME_INVALID' if visible.match?(NOT_IN_NAMES)
  end
end
