#include "emulator/token_cipher.h"

#include "emulator/crypto/misty1.h"
#include "emulator/vending_key.h"

namespace emulator {
namespace {

bool is_sta(const Secret& decoder_key) { return decoder_key.size() == decoder_key_bytes(sts::Ea::kSta); }

}  // namespace

sts::Token encrypt_token(const Sta& sta, const Secret& decoder_key, const sts::ClearToken& token) {
  return {token.token_class, is_sta(decoder_key)
                                 ? sta.encrypt(base::from_big_endian(decoder_key), token.seal())
                                 : misty1_encrypt(decoder_key, token.seal())};
}

std::optional<sts::ClearToken> decrypt_token(const Sta& sta, const Secret& decoder_key,
                                             const sts::Token& token) {
  std::uint64_t block = token.block();
  if (token.token_class() != sts::TokenClass::kMeterTest) {
    block = is_sta(decoder_key) ? sta.decrypt(base::from_big_endian(decoder_key), block)
                                : misty1_decrypt(decoder_key, block);
  }
  return sts::ClearToken::open(token.token_class(), block);
}

}  // namespace emulator
