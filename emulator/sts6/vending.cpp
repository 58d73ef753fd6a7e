// The commands that make and verify tokens (STS600-8-6 6.4 and 6.5).

#include <array>
#include <cmath>

#include "emulator/key_change.h"
#include "emulator/sts6/guards.h"
#include "emulator/test_keys.h"
#include "emulator/token_cipher.h"
#include "sts/transfer.h"

namespace emulator::sts6 {
namespace {

using sts::KeyType, sts::Status, sts::TokenClass;

bool has_tid(const sts::ClearToken& token) {
  return token.token_class == TokenClass::kCredit ||
         (token.token_class == TokenClass::kManagement && !is_key_change(token.token_class, token.subclass));
}

void check_subclass(const sts::KeyAttributes& key, const sts::Transfer& transfer) {
  if (transfer.token_class == TokenClass::kManagement) {
    require(!is_key_change(transfer.token_class, transfer.subclass), Status::kKeyParamError);
    return;
  }
  require(key.type != KeyType::kDefault, Status::kKeyTypeError);
  require(transfer.subclass.value() <= 7, Status::kKeyParamError);
  require((key.subclass_bitmap >> transfer.subclass.value() & 1) != 0, Status::kSubclassNotAllowed);
}

/// What is left of a currency limit, which counts whole units of the currency. Annex F has it fall however
/// small the amount is, so it is rounded down. Negative if the limit does not cover the amount.
float currency_after(float left, sts::Units units) {
  if (units <= 0) return left;
  const double amount = static_cast<double>(units) / 100'000;
  if (static_cast<float>(amount) > left) return -1;
  const double exact = std::max(0.0, left - amount);
  const auto nearest = static_cast<float>(exact);
  return nearest > exact || nearest == left ? std::nextafter(nearest, 0.0F) : nearest;
}

/// Takes a credit token out of the key's limit and the licence: both, or neither.
void charge(Call& call, Register& held, const sts::Transfer& transfer) {
  Allowance<std::int64_t>& transactions = call.state.transactions;
  require(held.is_test_key || transactions.left() > 0, Status::kInsufficientCreditBalance);
  const auto lower = [&](auto& allowance, auto left) {
    require(left >= 0, Status::kInsufficientCreditBalance);
    if (allowance.lower_to(left)) call.must_save = true;
  };
  if (is_currency(transfer)) {
    if (held.currency) lower(*held.currency, currency_after(held.currency->left(), transfer.units()));
  } else if (held.units) {
    lower(*held.units, held.units->left() - static_cast<std::int64_t>(transfer.units()));
  }
  if (!held.is_test_key) lower(transactions, transactions.left() - 1);
}

void vend(Call& call, TokenClass token_class) {
  const int number = read_register_number(call);
  const MeterFields meter = MeterFields::read(call);
  const sts::Tct tct = read_tct(call);
  const sts::Subclass subclass(call.request.number(0, 15));
  const sts::Transfer transfer{
      token_class, subclass,
      call.request.octets_number(is_currency(token_class, subclass) ? 0xFFFFF : 0xFFFF)};
  const sts::Tid tid(call.request.octets_number(0xFFFFFF));
  call.request.expect_end();

  const auto [pan, ti, ea] = meter.checked();
  Register& held = usable_register(call, number, ea);
  const sts::KeyAttributes& key = held.key.attributes;
  require(suits_carrier(key.type, tct), Status::kKeyTypeError);
  check_subclass(key, transfer);
  require(!is_past_expiry(tid, key.ken), Status::kKeyExpired);
  require(held.is_test_key || sts::is_in_tid_window(key.base_date.minute_of(tid), call.now),
          Status::kTidOutOfWindow);
  if (token_class == TokenClass::kCredit) charge(call, held, transfer);

  const sts::ClearToken clear = to_clear_token(transfer, tid, token_random(held.is_test_key));
  reply_with_tokens(call,
                    std::array{encrypt_token(call.sta, derive_decoder_key(held.key, pan, ti, ea), clear)});
}

/// Rules 3 to 5 of Annex C.
bool annex_c_allows(const sts::KeyAttributes& from, const sts::KeyAttributes& to) {
  const bool in_cluster = from.cluster == 0 || from.cluster == to.cluster || from.id.sgc == to.id.sgc;
  return from.slot == to.slot && in_cluster && from.base_date <= to.base_date;
}

Status validation_result(const sts::KeyAttributes& key, const std::optional<sts::ClearToken>& token) {
  if (!token) return Status::kTokenCrcError;
  if (has_tid(*token) && is_past_expiry(tid_in(*token), key.ken)) return Status::kKeyExpired;
  if (token->token_class == TokenClass::kCredit && key.type == KeyType::kDefault)
    return Status::kDdtkCreditError;
  return Status::kSuccessful;
}

}  // namespace

void vend_credit(Call& call) { vend(call, TokenClass::kCredit); }

void vend_management(Call& call) { vend(call, TokenClass::kManagement); }

void vend_key_change(Call& call) {
  const int from_number = read_register_number(call);
  const int to_number = read_register_number(call);
  const MeterFields meter = MeterFields::read(call);
  const sts::Tct tct = read_tct(call);
  const sts::Ti to_ti = read_ti(call);
  const int token_count = call.request.number();
  call.request.expect_end();

  const auto [pan, from_ti, ea] = meter.checked();
  check_token_count(ea, token_count);
  const VendingKey& from = usable_register(call, from_number, ea).key;
  const VendingKey& to = usable_register(call, to_number, ea).key;
  require(suits_carrier(from.attributes.type, tct) && suits_carrier(to.attributes.type, tct),
          Status::kKeyTypeError);
  require(may_change(from.attributes.type, to.attributes.type, tct) &&
              annex_c_allows(from.attributes, to.attributes),
          Status::kKeyChangeNotAllowed);

  const KeyChange change = change_to(to, pan, to_ti, ea, from.attributes.base_date < to.attributes.base_date);
  call.reply.number(change.rollover ? 1 : 0).number(token_count);
  reply_with_tokens(
      call, key_change_tokens(call.sta, derive_decoder_key(from, pan, from_ti, ea), change, token_count));
}

void verify_token(Call& call) {
  const int number = read_register_number(call);
  const MeterFields meter = MeterFields::read(call);
  const sts::Token token = or_status(Status::kPtvdRange, sts::Token::parse, call.request.text(), "");
  call.request.expect_end();

  const auto [pan, ti, ea] = meter.checked();
  const VendingKey& key = usable_register(call, number, ea).key;

  const auto opened = decrypt_token(call.sta, derive_decoder_key(key, pan, ti, ea), token);
  const Status result = validation_result(key.attributes, opened);
  const sts::ClearToken shown = result == Status::kSuccessful ? *opened : sts::ClearToken();
  const bool is_proprietary = shown.token_class == TokenClass::kManagement && shown.subclass.value() >= 11;
  call.reply.number(static_cast<int>(result))
      .number(static_cast<int>(shown.token_class))
      .number(shown.subclass.value());
  call.reply.octets(has_tid(shown) && !is_proprietary ? transfer_in(shown).field : 0, 3);
  call.reply.octets(has_tid(shown) ? tid_in(shown).value() : 0, 3);
}

}  // namespace emulator::sts6
