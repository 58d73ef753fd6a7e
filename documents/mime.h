#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace documents {

/// A part of an e-mail. A message that is forwarded inside it is one part, still to be read.
struct MimePart {
  std::string type;             ///< such as "text/html", in lower case
  std::string name;             ///< only an attachment has a name
  std::string bytes;            ///< without base64 or quoted-printable
  std::vector<MimePart> parts;  ///< only a multipart has parts
};

/// Whether the bytes start with headers, one of which is MIME's.
bool is_mime(std::string_view bytes);

/// Reads a mail with GMime. Throws std::runtime_error if it is beyond what any real mail needs.
MimePart read_mime(std::string_view bytes);

}  // namespace documents
