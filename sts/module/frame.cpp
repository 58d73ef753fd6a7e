#include "sts/module/frame.h"

#include <fmt/compile.h>

#include "base/text.h"
#include "sts/crc.h"

namespace sts {

std::string seal_frame(std::string_view message) {
  return fmt::format(FMT_COMPILE("{}{:04X}{}"), message, crc16_arc(base::as_bytes(message)), kFrameEnd);
}

std::optional<std::string_view> open_frame(std::string_view frame) {
  constexpr std::size_t kChecksumDigits = 4;
  if (frame.ends_with(kFrameEnd)) frame.remove_suffix(1);
  if (frame.size() < kChecksumDigits) return std::nullopt;
  const std::string_view message = frame.substr(0, frame.size() - kChecksumDigits);
  const auto checksum = base::parse_number<std::uint16_t>(frame.substr(message.size()), 16);
  if (checksum != crc16_arc(base::as_bytes(message))) return std::nullopt;
  return message;
}

}  // namespace sts
