#pragma once

#include <string>

#include "base/async/worker.h"

namespace server {

inline constexpr std::size_t kLongestPasswordBytes = 1024;

/// Returns 144 random bits, in letters and digits.
std::string random_password();

/// Argon2id, on threads of its own, since each hash takes tens of milliseconds and 19 MiB.
/// Its calls throw Refusal when too many are waiting.
class PasswordHasher {
 public:
  explicit PasswordHasher(int threads) : threads_(threads) {}

  base::Task<std::string> hash(const std::string& password);

  /// With an empty hash this takes as long as with any other, and returns false.
  base::Task<bool> matches(const std::string& hash, const std::string& password);

 private:
  void refuse_if_busy() const;

  base::Worker threads_;
};

}  // namespace server
