#pragma once

#include <cstddef>

namespace base {

/// Adds to a count for as long as it lives, so that what is under way can be bounded.
class Hold {
 public:
  /// The count must outlive this object.
  Hold(std::size_t& count, std::size_t amount) : count_(count), amount_(amount) { count_ += amount_; }
  Hold(const Hold&) = delete;
  ~Hold() { count_ -= amount_; }

 private:
  std::size_t& count_;
  std::size_t amount_;
};

}  // namespace base
