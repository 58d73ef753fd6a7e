#pragma once

#include <cstdint>
#include <cstdio>
#include <memory>
#include <string>
#include <string_view>

namespace base {

/// A list of strings that may be too long for memory. They are kept in files that have no name.
/// Calls throw std::system_error if the disk fails.
class Spill {
 public:
  Spill();

  void add(std::string_view bytes);
  /// The index must be less than size().
  std::string operator[](std::int64_t index) const;
  std::int64_t size() const { return size_; }

 private:
  using File = std::unique_ptr<std::FILE, int (*)(std::FILE*)>;

  File bytes_;
  File offsets_;  ///< where each string starts in `bytes_`, and the last one ends
  std::int64_t end_ = 0;
  std::int64_t size_ = 0;
};

}  // namespace base
