#include "documents/unicode.h"

#include <algorithm>
#include <array>
#include <memory>

#include <glib.h>

#include "base/text.h"

namespace documents {
namespace {

constexpr char32_t kReplacement = 0xFFFD;
constexpr char32_t kNothing = 0;

char32_t take_character(std::string_view& text) {
  const auto first = static_cast<unsigned char>(text.front());
  const gunichar character =
      first < 0x80 ? first : g_utf8_get_char_validated(&text.front(), std::ssize(text));
  const bool is_valid = first < 0x80 || g_unichar_validate(character) != 0;
  text.remove_prefix(is_valid ? static_cast<std::size_t>(g_utf8_skip[first]) : 1);
  return is_valid ? character : kReplacement;
}

/// Puts what `change` returns in the place of each character, unless that is kNothing.
std::string with_each_changed(std::string_view text, const auto& change) {
  std::string changed;
  while (!text.empty()) {
    if (const char32_t character = change(take_character(text)); character != kNothing)
      changed += to_utf8(character);
  }
  return changed;
}

bool is_unseen(char32_t character) {
  // The joiners and U+202E are not here, since they change how their neighbours look.
  constexpr std::array<char32_t, 7> kUnseen{0x00AD, 0x061C, 0x200B, 0x200E, 0x200F, 0x2060, 0xFEFF};
  return std::ranges::count(kUnseen, character) > 0 || (character >= 0x202A && character <= 0x202D) ||
         (character >= 0x2066 && character <= 0x2069);
}

/// Takes ligatures, wide forms and raised digits apart, and accents off their letters.
std::string decomposed(std::string_view text) {
  if (base::is_printable_ascii(text)) return std::string(text);
  const std::string valid = with_each_changed(text, [](char32_t each) { return each; });
  using Owned = std::unique_ptr<char, void (*)(void*)>;
  const Owned parts(g_utf8_normalize(valid.data(), std::ssize(valid), G_NORMALIZE_ALL), g_free);
  const std::string bare = with_each_changed(
      parts.get(), [](char32_t each) { return each >= 0x300 && each < 0x370 ? kNothing : each; });
  // Other scripts' marks go back into their letters, as people type them.
  return Owned(g_utf8_normalize(bare.data(), std::ssize(bare), G_NORMALIZE_DEFAULT_COMPOSE), g_free).get();
}

/// Whether a capital that comes next starts a word. In "kWh", "kL" and "amountkWh" it does not.
bool may_end_at_capital(std::string_view word, char32_t capital, std::string_view rest) {
  const bool is_of_unit = capital == 'W' && rest.starts_with('h') && word.ends_with('k');
  return word.size() > 1 && !is_of_unit;
}

bool is_readable(char32_t character) {
  const bool is_joiner = character == 0x200C || character == 0x200D;
  const bool breaks_line = character == 0x2028 || character == 0x2029;
  return (g_unichar_isprint(character) != 0 && !breaks_line) || is_joiner;
}

}  // namespace

std::string to_utf8(char32_t character) {
  std::array<char, 6> bytes{};
  const char32_t valid = g_unichar_validate(character) != 0 ? character : kReplacement;
  return {bytes.data(), static_cast<std::size_t>(g_unichar_to_utf8(valid, bytes.data()))};
}

std::string without_unseen(std::string text) {
  if (base::is_printable_ascii(text)) return text;
  return with_each_changed(text, [](char32_t each) {
    if (is_unseen(each)) return kNothing;
    return g_unichar_type(each) == G_UNICODE_SPACE_SEPARATOR ? U' ' : each;
  });
}

std::string with_plain_digits(std::string text) {
  if (base::is_printable_ascii(text)) return text;
  return with_each_changed(text, [](char32_t each) {
    if (g_unichar_type(each) == G_UNICODE_DASH_PUNCTUATION) return U'-';
    const int digit = g_unichar_digit_value(each);
    return digit < 0 ? each : static_cast<char32_t>('0' + digit);
  });
}

std::vector<std::string> words_of(std::string_view text) {
  const std::string plain = decomposed(text);
  std::vector<std::string> words(1);
  bool was_lower = false;
  for (std::string_view rest = plain; !rest.empty();) {
    const char32_t each = take_character(rest);
    const bool is_letter = g_unichar_isalnum(each) != 0 || g_unichar_ismark(each) != 0;
    const bool starts_word =
        was_lower && g_unichar_isupper(each) != 0 && may_end_at_capital(words.back(), each, rest);
    if ((!is_letter || starts_word) && !words.back().empty()) words.emplace_back();
    was_lower = g_unichar_islower(each) != 0;
    if (is_letter) {
      words.back() += to_utf8(g_unichar_tolower(each));
    } else if (each == '%' || each == '/' || g_unichar_type(each) == G_UNICODE_CURRENCY_SYMBOL) {
      words.back() = each == '%' || each == '/' ? static_cast<char>(each) : '$';
      words.emplace_back();
    }
  }
  if (words.back().empty()) words.pop_back();
  return words;
}

std::string readable(std::string_view text) {
  return with_each_changed(text, [](char32_t each) { return is_readable(each) ? each : U' '; });
}

std::string escaped(std::string_view text) {
  if (!base::is_utf8(text)) return base::printable(text);
  std::string shown;
  while (!text.empty()) {
    const std::string_view before = text;
    const bool is_shown = is_readable(take_character(text));
    const std::string_view character = before.substr(0, before.size() - text.size());
    shown += is_shown ? std::string(character) : base::printable(character);
  }
  return shown;
}

std::string in_latin_letters(std::string_view character) {
  std::string_view rest = character;
  const GUnicodeScript script = g_unichar_get_script(take_character(rest));
  if (script != G_UNICODE_SCRIPT_LATIN && script != G_UNICODE_SCRIPT_COMMON) return "";
  const std::unique_ptr<char, void (*)(void*)> ascii(g_str_to_ascii(std::string(character).c_str(), "C"),
                                                     g_free);
  return std::string_view(ascii.get()) == "?" ? "" : ascii.get();
}

std::string in_quotes(std::string_view text) {
  constexpr int kMostCharacters = 64;
  std::string_view rest = text;
  for (int taken = 0; taken < kMostCharacters && !rest.empty(); ++taken) take_character(rest);
  return '\'' + readable(text.substr(0, text.size() - rest.size())) + (rest.empty() ? "'" : "...'");
}

}  // namespace documents
