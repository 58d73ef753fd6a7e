#include "server/slips/sms.h"

#include "documents/unicode.h"

namespace server {
namespace {

constexpr std::size_t kPlacesInItsAlphabet = 160;
constexpr std::size_t kPlacesInUtf16 = 70;

/// How many places a character takes in the alphabet: 0 if that lacks it.
std::size_t places_of(std::string_view character) {
  constexpr std::string_view kBeyondAscii = "£¥èéùìòÇØøÅåΔΦΓΛΩΠΨΣΘΞÆæßÉ¤¡ÄÖÑÜ§¿äöñüà";
  if (character.size() > 1) {
    if (character == "€") return 2;
    return kBeyondAscii.find(character) == std::string_view::npos ? 0 : 1;
  }
  const char c = character.front();
  if ((c >= '[' && c <= '^') || (c >= '{' && c <= '~')) return 2;
  return c == '`' ? 0 : 1;
}

/// Whether each character is ASCII and takes one place. Every JSON sale asks, so this loop has no branch.
bool is_plain(std::string_view text) {
  unsigned odd = 0;
  for (const unsigned char c : text)
    odd |= static_cast<unsigned>(c > 'z') | static_cast<unsigned>(c - unsigned{'['} <= '`' - '[');
  return odd == 0;
}

/// Takes the first character off a text of UTF-8.
std::string_view take_first(std::string_view& text) {
  std::size_t size = 1;
  while (size < text.size() && (text[size] & 0xC0) == 0x80) ++size;
  const std::string_view first = text.substr(0, size);
  text.remove_prefix(size);
  return first;
}

}  // namespace

std::string for_sms(std::string text) {
  if (is_plain(text)) return text;
  std::string plain;
  plain.reserve(text.size());
  for (std::string_view rest = text; !rest.empty();) {
    const std::string_view character = take_first(rest);
    if (places_of(character) > 0) {
      plain += character;
      continue;
    }
    const std::string simpler = character == "`" ? "'" : documents::in_latin_letters(character);
    if (simpler.empty()) return text;
    plain += simpler;
  }
  return plain;
}

bool fits_one_sms(std::string_view text) {
  if (is_plain(text)) return text.size() <= kPlacesInItsAlphabet;
  std::size_t places = 0;
  std::size_t in_utf16 = 0;
  bool is_in_alphabet = true;
  while (!text.empty()) {
    const std::string_view character = take_first(text);
    const std::size_t taken = places_of(character);
    is_in_alphabet = is_in_alphabet && taken > 0;
    places += taken;
    in_utf16 += character.size() == 4 ? 2 : 1;
  }
  return is_in_alphabet ? places <= kPlacesInItsAlphabet : in_utf16 <= kPlacesInUtf16;
}

}  // namespace server
