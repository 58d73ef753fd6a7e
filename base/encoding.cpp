#include "base/encoding.h"

#include <stdexcept>

#include <fmt/core.h>
#include <iconv.h>

#include "base/text.h"

namespace base {
namespace {

using namespace std::string_view_literals;

std::string to_utf8(std::string wide, const char* encoding) {
  const std::size_t size = wide.size();
  std::string text = take_utf8(wide, encoding);
  if (!wide.empty()) {
    throw std::runtime_error(fmt::format("the text looks like {} but is damaged at byte {}; save it as UTF-8",
                                         encoding, size - wide.size()));
  }
  return text;
}

}  // namespace

const char* wide_encoding(std::string_view bytes) {
  if (bytes.starts_with("\xFF\xFE\0\0"sv)) return "UTF-32LE";
  if (bytes.starts_with("\0\0\xFE\xFF"sv)) return "UTF-32BE";
  if (bytes.starts_with("\xFF\xFE")) return "UTF-16LE";
  if (bytes.starts_with("\xFE\xFF")) return "UTF-16BE";
  if (bytes.size() < 4) return nullptr;
  if (bytes[0] != 0 && bytes[1] == 0 && bytes[2] != 0 && bytes[3] == 0) return "UTF-16LE";
  if (bytes[0] == 0 && bytes[1] != 0 && bytes[2] == 0 && bytes[3] != 0) return "UTF-16BE";
  return nullptr;
}

std::string take_utf8(std::string& wide, const char* encoding) {
  std::string text(3 * wide.size(), '\0');
  char* from = wide.data();
  char* to = text.data();
  std::size_t unread = wide.size();
  std::size_t room = text.size();
  iconv_t converter = iconv_open("UTF-8", encoding);
  iconv(converter, &from, &unread, &to, &room);
  iconv_close(converter);
  wide.erase(0, wide.size() - unread);
  text.resize(text.size() - room);
  return text;
}

std::string from_windows_unless_utf8(std::string text) {
  if (is_utf8(text)) return text;
  std::string converted = take_utf8(text, "CP1252");
  while (!text.empty())
    converted += "\uFFFD" + take_utf8(text.erase(0, 1), "CP1252");  // five bytes are unused
  return converted;
}

std::string decode_text(std::string_view bytes) {
  constexpr std::string_view kMark = "\xEF\xBB\xBF";
  std::string text(bytes);
  if (const char* encoding = wide_encoding(bytes)) text = to_utf8(std::move(text), encoding);
  std::string_view rest = text;
  while (rest.starts_with(kMark)) rest.remove_prefix(kMark.size());
  return replace_all(replace_all(std::string(rest), "\r\n", "\n"), "\r", "\n");
}

}  // namespace base
