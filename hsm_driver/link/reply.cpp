#include "hsm_driver/link/reply.h"

#include "base/text.h"
#include "sts/module/frame.h"
#include "sts/module/status.h"

namespace hsm {
namespace {

constexpr std::size_t kHeaderSize = 5;
constexpr std::string_view kGeneralError = "GL!ER";

}  // namespace

std::string_view header_of(std::string_view message) { return message.substr(0, kHeaderSize); }

std::optional<Reply> Reply::to(std::string_view request, std::string_view message) {
  if (message.size() < kPayloadStart) return std::nullopt;
  const std::string_view digits = message.substr(kHeaderSize, 2);
  if (digits != "EE" && !base::is_digits(digits)) return std::nullopt;
  const int status = base::parse_number<int>(digits).value_or(static_cast<int>(sts::Status::kExtendedError));

  std::string expected(header_of(request));
  if (expected.size() == kHeaderSize) expected[2] = '!';
  if (header_of(message) == kGeneralError ? status == 0 : header_of(message) != expected) return std::nullopt;
  return Reply(message, status);
}

std::optional<Reply> Reply::in_frame(std::string_view request, std::string_view frame) {
  const auto message = sts::open_frame(frame);
  return message ? to(request, *message) : std::nullopt;
}

bool Reply::is_general_error() const { return header_of(message_) == kGeneralError; }

}  // namespace hsm
