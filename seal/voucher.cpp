#include "seal/voucher.h"

#include "base/text.h"

namespace seal {

Voucher::Voucher(const SigningKey& key)
    : secret_(hash_of({base::as_bytes("voucher/1\n"), base::as_bytes(key.secret_text())})) {}

std::string Voucher::sign(std::string_view id, std::string_view node, std::string_view pan) const {
  constexpr std::size_t kKeptCharacters = 26;
  constexpr std::size_t kMarkBytes = 5;
  const std::string_view head = id.substr(0, kKeptCharacters);
  // So little of the hash is shown that it cannot be extended.
  const Hash mark = hash_of(
      {secret_, base::as_bytes(head), base::as_bytes(pan), base::as_bytes(" "), base::as_bytes(node)});
  return std::string(head) + base::to_lower(base::to_hex(std::span(mark).first(kMarkBytes)));
}

}  // namespace seal
