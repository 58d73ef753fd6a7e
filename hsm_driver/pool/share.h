#pragma once

#include <algorithm>
#include <compare>
#include <cstdint>
#include <map>

namespace hsm {

/// Says whose order it is. The shares that are waiting for a module take turns.
struct Share {
  int user = 0;
  bool is_batch = false;  ///< nobody stands at a till for it

  /// How many rounds lie between two of its turns.
  std::int64_t stride() const { return is_batch ? 8 : 1; }

  auto operator<=>(const Share&) const = default;
};

/// How many of the orders that are waiting would go before one more of this share's.
inline std::size_t orders_ahead(const std::map<Share, std::size_t>& waiting, Share share) {
  const auto own = waiting.find(share);
  const std::size_t rounds = own == waiting.end() ? 0 : own->second * share.stride();
  std::size_t ahead = 0;
  for (const auto& [other, count] : waiting) ahead += std::min<std::size_t>(count, rounds / other.stride());
  return ahead;
}

}  // namespace hsm
