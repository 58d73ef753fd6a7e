#include "documents/mime.h"

#include <algorithm>
#include <memory>
#include <mutex>
#include <stdexcept>

#include <gmime/gmime.h>
#ifdef STSVEND_CHECKS_LEAKS
#include <sanitizer/lsan_interface.h>
#endif

#include "base/text.h"

namespace documents {
namespace {

struct Unref {
  void operator()(void* object) const { g_object_unref(object); }
};
template <class Object>
using GOwned = std::unique_ptr<Object, Unref>;

/// GMime has no limits of its own, and makes an object for each part, header and parameter.
void refuse_excess(std::string_view bytes) {
  constexpr std::ptrdiff_t kMostLines = 60'000;
  constexpr std::ptrdiff_t kMostSemicolons = 60'000;
  constexpr int kMostBoundaries = 1000;
  if (std::ranges::count(bytes, '\n') > kMostLines) throw std::runtime_error("it has too many lines");
  if (std::ranges::count(bytes, ';') > kMostSemicolons)
    throw std::runtime_error("it has too many parameters");
  const auto is_boundary = [](std::string_view line) { return line.starts_with("--"); };
  if (std::ranges::count_if(base::split(bytes, '\n'), is_boundary) > kMostBoundaries)
    throw std::runtime_error("it has too many parts");
}

/// A mailbox file starts each message with a line that is no header.
std::string_view from_first_header(std::string_view bytes) {
  bytes.remove_prefix(std::min(bytes.find_first_not_of(" \t\r\n"), bytes.size()));
  if (bytes.starts_with("From ")) bytes.remove_prefix(std::min(bytes.find('\n'), bytes.size() - 1) + 1);
  return bytes;
}

void start_gmime() {
#ifdef STSVEND_CHECKS_LEAKS
  const __lsan::ScopedDisabler once_only;  // GMime loses 16 bytes for each type that is replaced below
#endif
  g_mime_init();
  // So the caller opens each forwarded message, under its own limit of depth.
  for (const char* subtype : {"rfc822", "rfc2822", "news", "global"})
    g_mime_object_register_type("message", subtype, GMIME_TYPE_PART);
}

std::string decoded_bytes(GMimePart* part) {
  GMimeDataWrapper* content = g_mime_part_get_content(part);
  if (content == nullptr) return "";
  const GOwned<GMimeStream> memory(g_mime_stream_mem_new());
  g_mime_data_wrapper_write_to_stream(content, memory.get());
  const GByteArray* array = g_mime_stream_mem_get_byte_array(GMIME_STREAM_MEM(memory.get()));
  return {array->data, array->data + array->len};
}

MimePart to_part(GMimeObject* object) {
  GMimeContentType* type = g_mime_object_get_content_type(object);
  MimePart part{base::to_lower(g_mime_content_type_get_media_type(type)) + '/' +
                base::to_lower(g_mime_content_type_get_media_subtype(type))};
  if (GMIME_IS_MULTIPART(object)) {
    GMimeMultipart* whole = GMIME_MULTIPART(object);
    for (int at = 0; at < g_mime_multipart_get_count(whole); ++at)
      part.parts.push_back(to_part(g_mime_multipart_get_part(whole, at)));
    // A person may have pasted something below the last part.
    if (const char* rest = g_mime_multipart_get_epilogue(whole); rest != nullptr && !base::trim(rest).empty())
      part.parts.push_back({"text/plain", "", rest});
  } else if (GMIME_IS_PART(object)) {
    if (const char* name = g_mime_part_get_filename(GMIME_PART(object))) part.name = name;
    part.bytes = decoded_bytes(GMIME_PART(object));
  }
  return part;
}

}  // namespace

bool is_mime(std::string_view bytes) {
  for (bytes = from_first_header(bytes); !bytes.empty();) {
    const std::string_view line = bytes.substr(0, bytes.find('\n'));
    const std::string name = base::to_lower(line.substr(0, line.find(':')));
    if (name == "content-type" || name == "content-transfer-encoding") return true;
    const bool goes_on = line.starts_with(' ') || line.starts_with('\t');
    if (!goes_on && (name.size() == line.size() || name.find(' ') != std::string::npos)) return false;
    bytes.remove_prefix(std::min(line.size() + 1, bytes.size()));
  }
  return false;
}

MimePart read_mime(std::string_view bytes) {
  refuse_excess(bytes);
  static std::once_flag started;
  std::call_once(started, start_gmime);
  bytes = from_first_header(bytes);
  const GOwned<GMimeStream> stream(g_mime_stream_mem_new_with_buffer(bytes.data(), bytes.size()));
  const GOwned<GMimeParser> parser(g_mime_parser_new_with_stream(stream.get()));
  const GOwned<GMimeObject> top(g_mime_parser_construct_part(parser.get(), nullptr));
  return top ? to_part(top.get()) : MimePart();
}

}  // namespace documents
