#include "documents/unpack.h"

#include <algorithm>
#include <array>

#include <fmt/core.h>

#include "base/encoding.h"
#include "base/text.h"
#include "documents/html.h"
#include "documents/mime.h"
#include "documents/zip.h"

namespace documents {
namespace {

using Kind = Content::Kind;

/// Empty unless it starts as a format that is not read.
std::string_view foreign_format(std::string_view bytes) {
  constexpr std::array<std::pair<std::string_view, std::string_view>, 10> kFormats{{
      {"%PDF", "a PDF"},
      {"\xD0\xCF\x11\xE0", "an Outlook message or an Office document"},
      {"{\\rtf", "rich text (RTF)"},
      {"\x1F\x8B", "packed with gzip"},
      {"7z\xBC\xAF", "packed with 7-Zip"},
      {"Rar!", "packed with RAR"},
      {"\xFF\xD8\xFF", "a picture"},
      {"\x89PNG", "a picture"},
      {"II*", "a picture"},
      {"GIF8", "a picture"},
  }};
  for (const auto& [start, format] : kFormats) {
    if (bytes.starts_with(start)) return format;
  }
  return {};
}

/// An editor may have saved an e-mail in another encoding. One that it has not must stay as it is, since a
/// part may be binary.
std::string as_narrow_text(std::string_view bytes) {
  const bool was_saved = base::wide_encoding(bytes) != nullptr || bytes.starts_with("\xEF\xBB\xBF") ||
                         bytes.find('\n') == std::string_view::npos;
  try {
    return was_saved ? base::decode_text(bytes) : std::string(bytes);
  } catch (const std::runtime_error&) {
    return "";  // whoever reads it as text will say so
  }
}

class Unpacker {
 public:
  /// `type` is what a mail declared, if any did.
  Content open(std::string_view bytes, const std::string& name, std::string_view type, int depth) {
    count(depth);
    if (type.starts_with("image/")) return {Kind::kAll, name};  // a logo, as a rule
    if (is_zip(bytes)) return open_zip(bytes, name, depth);
    if (const std::string_view format = foreign_format(bytes); !format.empty())
      return {Kind::kForeign, name, std::string(bytes), std::string(format)};
    if (type.ends_with("pkcs7-mime") || type == "application/pgp-encrypted")
      return {Kind::kForeign, name, std::string(bytes), "encrypted or sealed"};

    const std::string text = as_narrow_text(bytes);
    if (is_mime(text)) {
      Content mail = open_part(read_mime(text), name, depth);
      // Its headers may have been pasted above a text that they do not describe.
      if (!has_text(mail)) mail = {Kind::kText, name, std::string(bytes)};
      return mail;
    }
    Content plain{Kind::kText, name, std::string(bytes)};
    if (type != "text/html" && !looks_like_html(text)) return plain;
    HtmlText page = text_of_html(text);
    return {.kind = Kind::kAlternatives,
            .name = name,
            .parts = {{Kind::kText, name, std::move(page.as_shown)},
                      {Kind::kText, name, std::move(page.as_written)},
                      std::move(plain)}};
  }

 private:
  static bool has_text(const Content& content) {
    return !content.bytes.empty() || !content.format.empty() || std::ranges::any_of(content.parts, has_text);
  }

  void count(int depth) {
    if (depth > kDeepestUnpacking)
      throw std::runtime_error(fmt::format("it is nested past the limit of {} levels", kDeepestUnpacking));
    if (++parts_ > kMostUnpackedParts)
      throw std::runtime_error(fmt::format("it has more than the limit of {} parts", kMostUnpackedParts));
  }

  void spend(std::uint64_t bytes) {
    if (bytes > kMostUnpackedBytes - unpacked_)
      throw std::runtime_error(fmt::format("it unpacks past the limit of {} bytes", kMostUnpackedBytes));
    unpacked_ += bytes;
  }

  Content open_part(const MimePart& part, const std::string& outer_name, int depth) {
    const std::string& name = part.name.empty() ? outer_name : part.name;
    if (!part.type.starts_with("multipart/")) {
      spend(part.bytes.size());
      return open(part.bytes, name, part.type, depth + 1);
    }
    count(depth);
    Content whole{part.type == "multipart/alternative" ? Kind::kAlternatives : Kind::kAll, name};
    for (const MimePart& each : part.parts) whole.parts.push_back(open_part(each, name, depth + 1));
    return whole;
  }

  Content open_zip(std::string_view bytes, const std::string& name, int depth) {
    std::vector<std::pair<std::string, std::string>> files;
    try {
      const Zip zip = Zip::in_memory(bytes, kMostUnpackedParts);
      if (zip.find("[Content_Types].xml") != nullptr || zip.find("mimetype") != nullptr)
        return {Kind::kForeign, name, "", "an Office document"};
      for (const Zip::Entry& entry : zip.entries()) {
        spend(entry.size);
        files.emplace_back(entry.name, zip.open(entry).read_all());
      }
    } catch (const std::runtime_error& error) {
      if (depth == 0) throw;
      return {Kind::kForeign, name, "", fmt::format("a zip that cannot be opened ({})", error.what())};
    }
    Content whole{Kind::kAll, name};
    for (const auto& [file, content] : files) whole.parts.push_back(open(content, file, "", depth + 1));
    return whole;
  }

  std::size_t unpacked_ = 0;
  int parts_ = 0;
};

}  // namespace

Content unpack(std::string_view bytes) { return Unpacker().open(bytes, "", "", 0); }

}  // namespace documents
