#pragma once

#include <algorithm>

namespace emulator {

/// Something that vending uses up. The stored figure runs ahead of the true one, so most vends need no write,
/// and a crash loses the reserve between the two. That is 1,000 vends' worth, or as much as has been spent
/// since the start if that is more, but never over a twentieth of what is left.
template <class Amount>
class Allowance {
 public:
  Allowance() = default;
  explicit Allowance(Amount left) : first_(left), left_(left), stored_(left) {}

  Amount left() const { return left_; }

  /// The figure to store. It is never above left().
  Amount stored() const { return stored_; }

  /// Returns true if stored() has changed, and so must be made durable before the token is handed out.
  [[nodiscard]] bool lower_to(Amount left) {
    const Amount spent = left_ - left;
    left_ = left;
    if (left_ >= stored_) return false;
    stored_ = left_ - std::min(std::max(1000 * spent, first_ - left_), left_ / 20);
    return true;
  }

  /// Makes stored() exact, so that a clean stop loses nothing.
  void release_reserve() { stored_ = left_; }

 private:
  Amount first_ = 0;
  Amount left_ = 0;
  Amount stored_ = 0;
};

}  // namespace emulator
