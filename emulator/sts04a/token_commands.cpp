#include <fmt/core.h>

#include "base/text.h"
#include "emulator/key_change.h"
#include "emulator/sts04a/commands.h"
#include "emulator/test_keys.h"
#include "sts/crc.h"
#include "sts/refusal.h"

namespace emulator::sts04a {
namespace {

using sts::KeyType;
using sts::TokenClass;

constexpr int kMagneticCard = 1;

/// The PANBlock of IEC 62055-41 6.5.3.1, from a PAN of any length. It is empty for a null PAN.
std::optional<std::uint64_t> read_pan(Request& request) {
  std::string_view pan = request.text(19);
  pan = pan.substr(0, pan.find_last_not_of(' ') + 1);
  if (pan.empty()) return std::nullopt;
  require(base::is_digits(pan));
  pan.remove_suffix(1);  // the check digit
  std::uint64_t block = 0;
  for (const char digit : pan) block = block << 4 | static_cast<std::uint64_t>(digit - '0');
  return block;
}

sts::Sgc read_sgc(Request& request) { return sts::Sgc(request.number(6, 0, 999'999)); }
sts::Ti read_ti(Request& request) { return sts::Ti(request.number(2, 0, 99)); }
sts::Krn read_krn(Request& request) { return sts::Krn(request.number(1, 1, 9)); }
sts::Ken read_ken(Request& request) { return sts::Ken(static_cast<int>(request.hex_number(2))); }

/// What the host says of a meter's key. The module takes its word.
struct Coding {
  std::optional<std::uint64_t> pan_block;
  int register_number = 0;
  sts::KeyId id;
  sts::Ti ti;
  sts::Ken ken;

  static Coding read(Request& request) {
    Coding coding{read_pan(request), request.register_number()};
    coding.id.sgc = read_sgc(request);
    coding.ti = read_ti(request);
    coding.id.krn = read_krn(request);
    coding.ken = read_ken(request);
    return coding;
  }
};

/// The optional tail of TC and TV. Returns the token technology.
int read_technology(Request& request) {
  if (request.left() == 0) return kMagneticCard;
  const int algorithm = request.number(2, 4, 7);
  const int technology = request.number(2, 1, 4);
  request.expect_end();
  require(algorithm != 4 || technology != 4, Status::kInvalidOption);  // a maker's own, which is unpublished
  require(algorithm == 7 && technology <= 2);
  return technology;
}

VendingKey vending_key(const Module& module, const Coding& coding, std::string_view allowed_types) {
  const Register& key = module.state.registers.at(coding.register_number);
  require(allowed_types.find(key.type) != std::string_view::npos, Status::kKeyTypeError);
  return {{.id = coding.id, .type = *sts::sts04a::vending_key_type(key.type), .dkga = sts::Dkga::k02},
          key.value};
}

Secret decoder_key(const VendingKey& key, const Coding& coding) {
  constexpr std::uint64_t kCommonPanBlock = 0x0072'7000'0000'0000;
  const bool is_shared = coding.pan_block && key.attributes.type == KeyType::kCommon;
  return derive_des_key(key, is_shared ? kCommonPanBlock : coding.pan_block.value_or(0), coding.ti);
}

/// 48 bits and their CRC. This API is older than the layout and the CRC_C that currency has now.
std::uint64_t sealed(TokenClass token_class, std::uint64_t fields) {
  const base::Bytes covered = base::to_big_endian(static_cast<std::uint64_t>(token_class) << 48 | fields, 7);
  return fields << 16 | __builtin_bswap16(sts::crc16_modbus(covered));
}

/// The subclass, TID and amount, around the place of the random bits.
std::uint64_t read_transfer(Request& request) {
  const auto subclass = static_cast<std::uint64_t>(request.number(2, 0, 15));
  return subclass << 44 | request.hex_number(6 + 4);
}

std::string make_token(const Module& module, const VendingKey& key, const Coding& coding,
                       TokenClass token_class, std::uint64_t transfer) {
  const std::uint64_t block =
      sealed(token_class, transfer | std::uint64_t{token_random(is_test_value(key.value))} << 40);
  const sts::Token token(token_class,
                         module.sta.encrypt(base::from_big_endian(decoder_key(key, coding)), block));
  return token.hex() + token.decimal();
}

/// Subclasses 8 and 9 had no use yet.
bool is_key_change(TokenClass token_class, std::uint64_t subclass) {
  return token_class == TokenClass::kManagement && (subclass == 3 || subclass == 4);
}

sts::Token to_token(std::string_view digits) {
  try {
    return sts::Token::parse(digits);
  } catch (const sts::Refusal&) {
    throw sts::sts04a::StatusError(Status::kFormatError);
  }
}

}  // namespace

std::string vend_credit(Module& module, Request& request) {
  const Coding coding = Coding::read(request);
  const std::uint64_t transfer = read_transfer(request);
  const int technology = read_technology(request);

  const VendingKey key = vending_key(module, coding, technology == kMagneticCard ? "MN" : "M");
  if (!is_test_value(key.value)) module.spend_transaction();
  return make_token(module, key, coding, TokenClass::kCredit, transfer);
}

std::string vend_management(Module& module, Request& request) {
  const Coding coding = Coding::read(request);
  const std::uint64_t transfer = read_transfer(request);
  request.expect_end();
  require(!is_key_change(TokenClass::kManagement, transfer >> 44));
  return make_token(module, vending_key(module, coding, "EM"), coding, TokenClass::kManagement, transfer);
}

std::string change_key(Module& module, Request& request) {
  Coding from{read_pan(request)};
  Coding to{from.pan_block};
  for (Coding* coding : {&from, &to}) coding->register_number = request.register_number();
  for (Coding* coding : {&from, &to}) coding->id.sgc = read_sgc(request);
  for (Coding* coding : {&from, &to}) coding->ti = read_ti(request);
  for (Coding* coding : {&from, &to}) coding->id.krn = read_krn(request);
  for (Coding* coding : {&from, &to}) coding->ken = read_ken(request);
  request.expect_end();

  const VendingKey old_key = vending_key(module, from, "EM");
  const VendingKey new_key = vending_key(module, to, "EM");
  require(module.domains.share_domain(from.register_number, to.register_number), Status::kKeyNumberError);
  const std::vector<sts::Token> tokens =
      key_change_tokens(module.sta, decoder_key(old_key, from),
                        {decoder_key(new_key, to), to.id, new_key.attributes.type, to.ken, to.ti}, 2);
  return tokens[0].hex() + tokens[1].hex() + tokens[0].decimal() + tokens[1].decimal();
}

std::string verify_token(Module& module, Request& request) {
  const Coding coding = Coding::read(request);
  const sts::Token token = to_token(request.digits(20));
  read_technology(request);

  const VendingKey key = vending_key(module, coding, "EM");
  const TokenClass token_class = token.token_class();
  const std::uint64_t block =
      module.sta.decrypt(base::from_big_endian(decoder_key(key, coding)), token.block());
  require(token_class == TokenClass::kManagement ||
              (token_class == TokenClass::kCredit && key.attributes.type != KeyType::kDefault),
          Status::kInvalidToken);
  require(sealed(token_class, block >> 16) == block, Status::kInvalidToken);
  const std::uint64_t subclass = block >> 60;
  const std::uint64_t tid_and_amount = is_key_change(token_class, subclass) ? 0 : block << 8 >> 24;
  return fmt::format("{}{:02}{:010X}", static_cast<int>(token_class), subclass, tid_and_amount);
}

}  // namespace emulator::sts04a
