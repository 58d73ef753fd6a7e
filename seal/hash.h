#pragma once

#include <array>
#include <initializer_list>
#include <memory>

#include "base/bytes.h"

struct evp_md_ctx_st;

namespace seal {

using Hash = std::array<std::uint8_t, 32>;

/// SHA-256 of what comes piece by piece.
class Digest {
 public:
  Digest();

  void add(base::ByteView bytes);
  /// Returns the hash of what was added, and begins a new one.
  Hash finish();

 private:
  std::unique_ptr<evp_md_ctx_st, void (*)(evp_md_ctx_st*)> context_;
};

Hash hash_of(std::initializer_list<base::ByteView> pieces);

std::string to_base64(base::ByteView bytes);
/// Takes only what to_base64() writes.
std::optional<base::Bytes> from_base64(std::string_view text);
std::optional<Hash> hash_from_base64(std::string_view text);

}  // namespace seal
