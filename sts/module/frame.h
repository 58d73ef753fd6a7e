#pragma once

#include <optional>
#include <string>
#include <string_view>

// What goes over a module's link, in both directions (STS600-8-6 5.2 and 5.3).

namespace sts {

inline constexpr char kFrameEnd = '\r';

/// This is longer than any message of either API, so that a peer that never ends a frame is noticed.
inline constexpr std::size_t kLargestFrameBytes = 8192;

/// Returns the message, followed by its checksum and kFrameEnd.
std::string seal_frame(std::string_view message);

/// The message in a frame, which may lack its kFrameEnd. Empty if the checksum is wrong.
std::optional<std::string_view> open_frame(std::string_view frame);

}  // namespace sts
