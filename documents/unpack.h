#pragma once

#include <string>
#include <string_view>
#include <vector>

// Opens what a person saved: a text, a web page, a zip, or an e-mail with any of those inside it.

namespace documents {

inline constexpr std::size_t kMostUnpackedBytes = std::size_t{8} << 20;
inline constexpr int kMostUnpackedParts = 200;
inline constexpr int kDeepestUnpacking = 16;

struct Content {
  enum class Kind {
    kText,
    kForeign,       ///< a format that is not read, such as PDF; plain text may still show in its bytes
    kAll,           ///< its parts say different things
    kAlternatives,  ///< its parts say the same, unless one is damaged
  };

  Kind kind = Kind::kText;
  std::string name;    ///< the name of the attachment or file that this is, or is in; it may be empty
  std::string bytes;   ///< these may be in any encoding that decode_text() reads
  std::string format;  ///< names a foreign format, as in "a PDF"
  std::vector<Content> parts;
};

/// Throws std::runtime_error, with a phrase that gives the cause, for a damaged zip or past a limit.
Content unpack(std::string_view bytes);

}  // namespace documents
