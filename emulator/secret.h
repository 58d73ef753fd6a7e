#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string_view>
#include <vector>

#include "base/bytes.h"

namespace emulator {

/// Zeroes memory in a way that the compiler may not drop.
void wipe(void* memory, std::size_t size);

template <class T>
struct WipingAllocator {
  using value_type = T;

  WipingAllocator() = default;
  template <class U>
  explicit WipingAllocator(const WipingAllocator<U>& /*other*/) {}

  T* allocate(std::size_t count) { return std::allocator<T>().allocate(count); }
  void deallocate(T* memory, std::size_t count) {
    wipe(memory, count * sizeof(T));
    std::allocator<T>().deallocate(memory, count);
  }

  bool operator==(const WipingAllocator&) const = default;
};

/// Key material, wiped when its memory is given back. To erase one, assign `Secret()`: clear() keeps it.
using Secret = std::vector<std::uint8_t, WipingAllocator<std::uint8_t>>;

inline Secret to_secret(base::ByteView bytes) { return {bytes.begin(), bytes.end()}; }

/// The low `size` bytes of a number, most significant first.
Secret to_secret(std::uint64_t number, std::size_t size);

Secret random_secret(std::size_t size);

/// Reads hex digits as people type them, passing over white space and dashes. Empty if they are not hex.
std::optional<Secret> secret_from_hex(std::string_view digits);

inline void append(Secret& secret, base::ByteView more) {
  secret.insert(secret.end(), more.begin(), more.end());
}

}  // namespace emulator
