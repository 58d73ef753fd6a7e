#include "emulator/key_change.h"

#include "emulator/token_cipher.h"

namespace emulator {
namespace {

/// The 44 bits of the set's token at `position`.
std::uint64_t section(const KeyChange& change, int position, int token_count) {
  const auto with_word = [&](std::uint64_t fields, std::size_t word) {
    return fields << 32 | base::from_big_endian(base::ByteView(change.decoder_key).subspan(4 * word, 4));
  };
  const int ken = change.ken.value();
  const int sgc = change.id.sgc.value();
  switch (position) {
    case 0:
      return with_word((ken >> 4) << 8 | change.id.krn.value() << 4 | (change.rollover ? 8 : 0) |
                           (token_count == 3 ? 4 : 0) | static_cast<int>(change.type),
                       0);
    case 1: return with_word((ken & 15) << 8 | change.ti.value(), change.decoder_key.size() / 4 - 1);
    case 2: return token_count == 3 ? static_cast<std::uint64_t>(sgc) << 20 : with_word(sgc & 0xFFF, 1);
    default: return with_word(sgc >> 12, 2);
  }
}

}  // namespace

KeyChange change_to(const VendingKey& key, const sts::MeterPan& pan, sts::Ti ti, sts::Ea ea, bool rollover) {
  return {derive_decoder_key(key, pan, ti, ea),
          key.attributes.id,
          key.attributes.type,
          key.attributes.ken,
          ti,
          rollover};
}

std::vector<sts::Token> key_change_tokens(const Sta& sta, const Secret& present_key, const KeyChange& change,
                                          int token_count) {
  std::vector<sts::Token> tokens;
  tokens.reserve(token_count);
  for (int position = 0; position < token_count; ++position) {
    tokens.push_back(encrypt_token(sta, present_key,
                                   {sts::TokenClass::kManagement, sts::key_change_subclass(position),
                                    section(change, position, token_count)}));
  }
  return tokens;
}

}  // namespace emulator
