#include "server/accounts/passwords.h"

#include <array>

#include <argon2.h>

#include "base/crypto.h"
#include "sts/refusal.h"

namespace server {
namespace {

// A stored hash names its own costs, so these can rise in a later release.
constexpr std::uint32_t kPasses = 2;
constexpr std::uint32_t kMemoryKib = 19 * 1024;
constexpr std::size_t kMostWaiting = 64;

std::string hash_now(const std::string& password) {
  const base::Bytes salt = base::random_bytes(16);
  std::array<char, 128> encoded{};
  const int status = argon2id_hash_encoded(kPasses, kMemoryKib, 1, password.data(), password.size(),
                                           salt.data(), salt.size(), 32, encoded.data(), encoded.size());
  if (status != ARGON2_OK) throw std::runtime_error(argon2_error_message(status));
  return encoded.data();
}

bool matches_now(const std::string& hash, const std::string& password) {
  if (hash.empty()) return hash_now(password).empty();
  const int status = argon2id_verify(hash.c_str(), password.data(), password.size());
  if (status != ARGON2_OK && status != ARGON2_VERIFY_MISMATCH)
    throw std::runtime_error(argon2_error_message(status));
  return status == ARGON2_OK;
}

}  // namespace

std::string random_password() { return base::to_hex(base::random_bytes(18)); }

base::Task<std::string> PasswordHasher::hash(const std::string& password) {
  refuse_if_busy();
  auto work = [&] { return hash_now(password); };
  co_return co_await threads_.run(work);
}

base::Task<bool> PasswordHasher::matches(const std::string& hash, const std::string& password) {
  refuse_if_busy();
  auto work = [&] { return matches_now(hash, password); };
  co_return co_await threads_.run(work);
}

void PasswordHasher::refuse_if_busy() const {
  if (threads_.load() < kMostWaiting) return;
  throw sts::Refusal(sts::Fault::kService, "Too many passwords are waiting to be checked. Try again soon.");
}

}  // namespace server
