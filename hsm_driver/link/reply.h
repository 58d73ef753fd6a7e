#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>

namespace hsm {

/// The first characters of a message, such as "SM?VC". Unlike the rest, they never hold a secret.
std::string_view header_of(std::string_view message);

/// A module's answer, in the shape that both APIs share: a header, two characters of status, a payload.
class Reply {
 public:
  /// Reads `message` as a reply. It must have a status, and the header that answers `request` or "GL!ER".
  static std::optional<Reply> to(std::string_view request, std::string_view message);

  /// Reads the message in a frame as to() does. Returns nothing if the checksum is wrong.
  static std::optional<Reply> in_frame(std::string_view request, std::string_view frame);

  /// The status is 0 for success, and 100 for the extended error "EE".
  int status() const { return status_; }
  std::string_view payload() const { return std::string_view(message_).substr(kPayloadStart); }
  const std::string& message() const { return message_; }

  /// Whether the header is "GL!ER", which does not say what it answers.
  bool is_general_error() const;

 private:
  static constexpr std::size_t kPayloadStart = 7;

  Reply(std::string_view message, int status) : message_(message), status_(status) {}

  std::string message_;
  int status_;
};

}  // namespace hsm
