#include "hsm_driver/sts04a/rules.h"

#include <set>

#include "sts/module/sts04a.h"
#include "sts/refusal.h"

namespace hsm::sts04a {
namespace {

using About = ModuleRefusal::About;

constexpr int kFirstProprietarySubclass = 11;

[[noreturn]] void cannot(std::string_view what) {
  throw ModuleRefusal(About::kAllowance,
                      fmt::format("an STS04A module cannot {}; use an STS600-8-6 module", what));
}

[[noreturn]] void refuse(About about, const sts::KeyAttributes& key, std::string_view fault) {
  throw ModuleRefusal(about, fmt::format("key {} {}", to_string(key.id), fault));
}

void check_carrier(const sts::KeyAttributes& key, const sts::Meter& meter) {
  if (sts::suits_carrier(key.type, meter.tct)) return;
  refuse(About::kRequest, key, "is a common key, which serves only meters with magnetic cards (TCT 01)");
}

void check_credit(const sts::KeyAttributes& key, sts::Subclass subclass) {
  if (sts::is_currency(sts::TokenClass::kCredit, subclass)) cannot("issue currency credit");
  if (key.type == sts::KeyType::kDefault)
    refuse(About::kRequest, key, "is a default key, which gives no credit");
  if ((key.subclass_bitmap >> subclass.value() & 1) == 0) {
    refuse(About::kAllowance, key, fmt::format("gives no credit of subclass {}", subclass.value()));
  }
}

}  // namespace

void check_register_map(const std::vector<StoredKey>& map) {
  std::set<int> numbers;
  std::set<sts::KeyId> ids;
  for (const auto& [number, key] : map) {
    const auto require = [at = number](bool condition, std::string_view fault) {
      if (!condition) throw sts::Refusal(sts::Fault::kSetting, "Register {} {}.", at, fault);
    };
    require(number >= 1 && number <= sts::sts04a::kLastRegister,
            "does not exist; give a number from 1 to 999");
    require(numbers.insert(number).second, "is mapped twice");
    require(ids.insert(key.id).second,
            fmt::format("is the second to be mapped to key {}", to_string(key.id)));
    require(key.dkga == sts::Dkga::k02, "must have dkga 2, since STS04A has no way to ask for another");
    require(key.type != sts::KeyType::kInitialisation, "must be a default, unique or common key");
    require(!key.units_left && !key.currency_left, "cannot have a limit, since an STS04A module keeps none");
  }
}

bool is_in_force(const sts::KeyAttributes& key, base::UtcSecond now) {
  return now >= key.active_from && now <= key.issued_until.value_or(now);
}

void check_use(const sts::KeyAttributes& key, const sts::Meter& meter, base::UtcSecond now) {
  if (meter.ea != sts::Ea::kSta) cannot("serve an EA11 (MISTY1) meter");
  if (is_in_force(key, now)) return;
  refuse(About::kAllowance, key,
         now < key.active_from ? "is not active before " + base::to_iso(key.active_from)
                               : "was issued only until " + base::to_iso(*key.issued_until));
}

void check_vend(const sts::KeyAttributes& key, const sts::Meter& meter, const sts::Transfer& transfer,
                sts::Tid tid, base::UtcSecond now) {
  check_use(key, meter, now);
  check_carrier(key, meter);
  if (transfer.token_class == sts::TokenClass::kCredit) check_credit(key, transfer.subclass);
  if (is_past_expiry(tid, key.ken)) {
    refuse(About::kRequest, key, fmt::format("has expired: the TID is past its KEN of {}", key.ken.value()));
  }
  if (!sts::is_in_tid_window(key.base_date.minute_of(tid), now) && !sts::is_test_key(key)) {
    refuse(About::kAllowance, key, "takes no TID that is more than 7 days from now");
  }
}

void check_key_change(const sts::KeyAttributes& from, const sts::KeyAttributes& to, const sts::Meter& meter,
                      int token_count, base::UtcSecond now) {
  check_use(from, meter, now);
  check_use(to, meter, now);
  if (token_count != 2) cannot(fmt::format("issue a key change set of {} tokens", token_count));
  if (!sts::may_change(from.type, to.type, meter.tct)) {
    refuse(About::kRequest, to,
           fmt::format("is a {} key, to which this meter may not move from a {} key", to_string(to.type),
                       to_string(from.type)));
  }
  // STS600-8-6 Annex C.
  if (from.id.sgc != to.id.sgc && from.cluster != 0 && from.cluster != to.cluster) {
    refuse(About::kRequest, to, "is in another cluster than the meter's key");
  }
  if (from.base_date > to.base_date)
    refuse(About::kRequest, to, "has an earlier base date than the meter's key");
  if (from.base_date < to.base_date) cannot("issue a rollover to a later base date");
}

Verdict judge(const sts::KeyAttributes& key, sts::Transfer transfer, sts::Tid tid) {
  // The module checks these with the plain CRC, but a meter uses CRC_C (IEC 62055-41 6.3.22).
  if (sts::is_currency(transfer)) return {Verdict::Result::kCrc};
  if (sts::is_key_change(transfer.token_class, transfer.subclass)) {
    return {Verdict::Result::kOk, {transfer.token_class, transfer.subclass}};
  }
  if (is_past_expiry(tid, key.ken)) return {Verdict::Result::kKeyExpired};
  if (transfer.token_class == sts::TokenClass::kManagement &&
      transfer.subclass.value() >= kFirstProprietarySubclass) {
    transfer.field = 0;
  }
  return {Verdict::Result::kOk, transfer, tid};
}

}  // namespace hsm::sts04a
