#include "seal/hash.h"

#include <algorithm>
#include <stdexcept>

#include <openssl/evp.h>

namespace seal {
namespace {

void require_hashing(bool has_worked) {
  if (!has_worked) throw std::runtime_error("OpenSSL cannot compute a hash");
}

void begin_digest(EVP_MD_CTX* context) {
  static const EVP_MD* const algorithm = EVP_MD_fetch(nullptr, "SHA256", nullptr);
  require_hashing(context != nullptr && EVP_DigestInit_ex2(context, algorithm, nullptr) == 1);
}

}  // namespace

Digest::Digest() : context_(EVP_MD_CTX_new(), EVP_MD_CTX_free) { begin_digest(context_.get()); }

void Digest::add(base::ByteView bytes) {
  require_hashing(EVP_DigestUpdate(context_.get(), bytes.data(), bytes.size()) == 1);
}

Hash Digest::finish() {
  Hash hash{};
  require_hashing(EVP_DigestFinal_ex(context_.get(), hash.data(), nullptr) == 1);
  begin_digest(context_.get());
  return hash;
}

Hash hash_of(std::initializer_list<base::ByteView> pieces) {
  thread_local Digest digest;
  for (const base::ByteView piece : pieces) digest.add(piece);
  return digest.finish();
}

std::string to_base64(base::ByteView bytes) {
  base::Bytes text((bytes.size() + 2) / 3 * 4 + 1);
  text.resize(
      static_cast<std::size_t>(EVP_EncodeBlock(text.data(), bytes.data(), static_cast<int>(bytes.size()))));
  return std::string(base::as_text(text));
}

std::optional<base::Bytes> from_base64(std::string_view text) {
  if (text.empty() || text.size() % 4 != 0) return std::nullopt;
  base::Bytes bytes(text.size() / 4 * 3);
  if (EVP_DecodeBlock(bytes.data(), base::as_bytes(text).data(), static_cast<int>(text.size())) < 0)
    return std::nullopt;
  if (text.ends_with("=")) bytes.pop_back();
  if (text.ends_with("==")) bytes.pop_back();
  if (to_base64(bytes) != text) return std::nullopt;
  return bytes;
}

std::optional<Hash> hash_from_base64(std::string_view text) {
  const std::optional<base::Bytes> bytes = from_base64(text);
  Hash hash{};
  if (!bytes || bytes->size() != hash.size()) return std::nullopt;
  std::ranges::copy(*bytes, hash.begin());
  return hash;
}

}  // namespace seal
