#pragma once

#include <array>
#include <string_view>

namespace db {

/// Why a token was made. Only the first is revenue.
inline constexpr std::string_view kSale = "sale";
inline constexpr auto kPurposes = std::to_array<std::string_view>({kSale, "grant", "replacement", "test"});

}  // namespace db
