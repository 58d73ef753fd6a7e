#include "emulator/key_change.h"

#include <algorithm>

#include "emulator/token_cipher.h"

namespace emulator {
namespace {

// Among the twelve bits above the key in the first token.
constexpr int kRolloverBit = 8;
constexpr int kThirdTokenBit = 4;

/// The 44 bits of the set's token at `position`.
std::uint64_t section(const KeyChange& change, int position, int token_count) {
  const auto with_word = [&](std::uint64_t fields, std::size_t word) {
    return fields << 32 | base::from_big_endian(base::ByteView(change.decoder_key).subspan(4 * word, 4));
  };
  const int ken = change.ken.value();
  const int sgc = change.id.sgc.value();
  switch (position) {
    case 0:
      return with_word((ken >> 4) << 8 | change.id.krn.value() << 4 | (change.rollover ? kRolloverBit : 0) |
                           (token_count == 3 ? kThirdTokenBit : 0) | static_cast<int>(change.type),
                       0);
    case 1: return with_word((ken & 15) << 8 | change.ti.value(), change.decoder_key.size() / 4 - 1);
    case 2: return token_count == 3 ? static_cast<std::uint64_t>(sgc) << 20 : with_word(sgc & 0xFFF, 1);
    default: return with_word(sgc >> 12, 2);
  }
}

int fields_of(const KeyChangeSections& sections, std::size_t position) {
  return static_cast<int>(sections.at(position).value() >> 32);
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

int complete_set_size(const KeyChangeSections& sections, sts::Ea ea) {
  if (!sections[0]) return 0;
  const int size = sts::key_change_size(ea, (fields_of(sections, 0) & kThirdTokenBit) != 0);
  return std::count(sections.begin(), sections.begin() + size, std::nullopt) == 0 ? size : 0;
}

bool is_well_formed(const KeyChangeSections& sections, sts::Ea ea) {
  if (ea == sts::Ea::kMisty1) return (fields_of(sections, 0) & kThirdTokenBit) == 0;
  return complete_set_size(sections, ea) == 2 || (*sections[2] & 0xFFFFF) == 0;
}

KeyChange read_key_change(const KeyChangeSections& sections, sts::Ea ea) {
  const int size = complete_set_size(sections, ea);
  const int first = fields_of(sections, 0);
  const int second = fields_of(sections, 1);
  KeyChange change{.decoder_key = to_secret(*sections[0], 4),
                   .type = static_cast<sts::KeyType>(first & 3),
                   .ken = sts::Ken((first >> 8) << 4 | second >> 8),
                   .ti = sts::Ti(second & 0xFF),
                   .rollover = (first & kRolloverBit) != 0};
  if (change.type != sts::KeyType::kInitialisation) change.id.krn = sts::Krn(first >> 4 & 15);
  if (size == 3) change.id.sgc = sts::Sgc(static_cast<int>(*sections[2] >> 20));
  if (size == 4) {
    change.id.sgc = sts::Sgc(fields_of(sections, 3) << 12 | fields_of(sections, 2));
    append(change.decoder_key, to_secret(*sections[2], 4));
    append(change.decoder_key, to_secret(*sections[3], 4));
  }
  append(change.decoder_key, to_secret(*sections[1], 4));
  return change;
}

}  // namespace emulator
