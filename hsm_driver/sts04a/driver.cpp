#include "hsm_driver/sts04a/driver.h"

#include <algorithm>
#include <set>
#include <utility>

#include <fmt/core.h>

#include "base/log.h"
#include "base/text.h"
#include "hsm_driver/reply_tokens.h"
#include "hsm_driver/sts04a/counter.h"
#include "hsm_driver/sts04a/registers.h"
#include "hsm_driver/sts04a/rules.h"

namespace hsm::sts04a {
namespace {

using sts::sts04a::require;

constexpr std::string_view kSlotName = "registers";

Identity read_identity(Reader& fields) {
  Identity identity{.module_id = std::string(fields.digits(8)), .abilities = kAbilities};
  identity.public_key_id = "STS04A:" + identity.module_id;
  identity.firmware_id = base::trim(fields.text(8));
  identity.sample_sta_tables = identity.firmware_id == sts::sts04a::kSampleTablesFirmware;
  fields.text(16);  // the check digits of the device authentication key
  return identity;
}

/// Empty for a clock that was never set, which gives zeros or blanks.
std::optional<ClockReading> read_time(Reader& fields) {
  const std::string_view date = fields.text(8);
  const auto time = base::parse_timestamp(fmt::format("{}T{}Z", date, fields.text(6)));
  return time ? std::optional(ClockReading{*time}) : std::nullopt;
}

/// The start of TC, TM and TV. Their optional tail is never sent: its default is the only algorithm, and
/// the carrier matters only to a rule that check_vend() applies.
std::string about_meter(std::string_view command, const StoredKey& key, const sts::Meter& meter) {
  const Form form = Form::reaching(key.register_number);
  const sts::KeyAttributes& attributes = key.attributes;
  return fmt::format("{}?{}{:19}{:0{}}{:06}{:02}{}{:02X}", form.device, command, meter.pan.digits(),
                     key.register_number, form.width, attributes.id.sgc.value(), meter.ti.value(),
                     attributes.id.krn.value(), attributes.ken.value());
}

std::string key_change_request(const StoredKey& from, const StoredKey& to, const sts::Meter& meter,
                               sts::Ti to_ti) {
  const Form form = Form::reaching(std::max(from.register_number, to.register_number));
  const sts::KeyAttributes& old_key = from.attributes;
  const sts::KeyAttributes& new_key = to.attributes;
  return fmt::format("{}?TK{:19}{:0{}}{:0{}}{:06}{:06}{:02}{:02}{}{}{:02X}{:02X}", form.device,
                     meter.pan.digits(), from.register_number, form.width, to.register_number, form.width,
                     old_key.id.sgc.value(), new_key.id.sgc.value(), meter.ti.value(), to_ti.value(),
                     old_key.id.krn.value(), new_key.id.krn.value(), old_key.ken.value(),
                     new_key.ken.value());
}

class Driver final : public SecurityModule {
 public:
  Driver(std::unique_ptr<Link> link, std::vector<StoredKey> map)
      : session_(std::move(link)), map_(std::move(map)) {}

  bool is_exclusive() const override { return session_.is_exclusive(); }

  Identity identify() override {
    Identity identity = session_.ask("SM?ID", read_identity);
    if (std::exchange(known_, identity) != identity) counter_.forget();
    return identity;
  }

  /// Such a module does not vend by its clock, so not even a broken one matters.
  std::optional<ClockReading> read_clock() override {
    try {
      return session_.ask_if_offered("SM?DQ", read_time).value_or(std::nullopt);
    } catch (const StatusRefusal&) {
      return std::nullopt;
    }
  }

  std::optional<Licence> read_licence() override { return counter_.read(); }
  Licence load_licence(base::ByteView instruction) override { return counter_.raise(instruction); }
  std::optional<LogEntry> read_log(int /*position*/) override { return std::nullopt; }

  std::vector<std::string> list_slots() override { return {std::string(kSlotName)}; }

  std::optional<KeySlot> read_slot(const std::string& name) override {
    KeySlot slot{.name = name};
    for (const StoredKey& key : map_) slot.registers.push_back(key.register_number);
    std::ranges::sort(slot.registers);
    return slot;
  }

  std::optional<StoredKey> read_key(int register_number) override {
    const auto mapped = std::ranges::find(map_, register_number, &StoredKey::register_number);
    if (mapped == map_.end()) return std::nullopt;
    const auto status = read_mapped_register(*mapped);
    if (!status || !fits_map(*status, mapped->attributes)) return std::nullopt;
    StoredKey key = *mapped;
    key.attributes.check_value = status->check_value;  // the DES KCV of STS600-8-6 A.2.1
    key.attributes.slot = kSlotName;
    key.attributes.vending_allowed = is_in_force(key.attributes, base::utc_now());
    return key;
  }

  /// A register that is unmapped, or was last read as a misfit, may hold the key exchange key. Every vending
  /// key would go with that.
  void delete_key(int register_number) override {
    if (std::ranges::count(map_, register_number, &StoredKey::register_number) == 0 ||
        misfits_.contains(register_number)) {
      throw ModuleRefusal(ModuleRefusal::About::kKey,
                          fmt::format("register {} holds no mapped key", register_number));
    }
    clear_register(session_, register_number);
  }

  sts::Token vend(const StoredKey& key, const sts::Meter& meter, const sts::Transfer& transfer,
                  sts::Tid tid) override {
    check_vend(key.attributes, meter, transfer, tid, base::utc_now());
    const auto read = [&](Reader& fields) {
      const std::string_view hex = fields.text(kTokenHexDigits);
      const auto token = read_token(hex, fields.text(kTokenDecimalDigits), transfer.token_class);
      require(token.has_value());
      return *token;
    };
    const bool is_credit = transfer.token_class == sts::TokenClass::kCredit;
    const std::string request =
        fmt::format("{}{:02}{:06X}{:04X}", about_meter(is_credit ? "TC" : "TM", key, meter),
                    transfer.subclass.value(), tid.value(), transfer.field);
    return minding_common(key, [&] { return session_.ask(request, read); });
  }

  KeyChangeSet change_key(const StoredKey& from, const StoredKey& to, const sts::Meter& meter, sts::Ti to_ti,
                          int token_count) override {
    check_key_change(from.attributes, to.attributes, meter, token_count, base::utc_now());
    const auto read = [](Reader& fields) {
      const std::string_view hex = fields.text(2 * kTokenHexDigits);
      auto tokens = read_key_change_tokens(hex, fields.text(2 * kTokenDecimalDigits), 2);
      require(tokens.has_value());
      return KeyChangeSet{std::move(*tokens)};
    };
    return minding_common(from.attributes.type == sts::KeyType::kCommon ? from : to,
                          [&] { return session_.ask(key_change_request(from, to, meter, to_ti), read); });
  }

  Verdict verify(const StoredKey& key, const sts::Meter& meter, const sts::Token& token) override {
    check_use(key.attributes, meter, base::utc_now());
    const auto read = [&](Reader& fields) {
      require(fields.number(1, 0, 3) == static_cast<int>(token.token_class()));
      const sts::Subclass subclass(fields.number(2, 0, 15));
      const sts::Tid tid(static_cast<std::int64_t>(fields.hex_number(6)));
      return judge(key.attributes,
                   {token.token_class(), subclass, static_cast<std::uint32_t>(fields.hex_number(4))}, tid);
    };
    const std::string request = about_meter("TV", key, meter) + token.decimal();
    const auto verdict =
        minding_common(key, [&] { return session_.ask_unless(Status::kInvalidToken, request, read); });
    // One status stands for a wrong CRC and for credit under a default key.
    const bool is_ddtk_credit =
        key.attributes.type == sts::KeyType::kDefault && token.token_class() == sts::TokenClass::kCredit;
    return verdict.value_or(Verdict{is_ddtk_credit ? Verdict::Result::kDdtkCredit : Verdict::Result::kCrc});
  }

 private:
  std::optional<RegisterStatus> read_mapped_register(const StoredKey& mapped) {
    try {
      return read_register(session_, mapped.register_number);
    } catch (const SenselessReply&) {
      throw UnusableRegister("The reply to its status query makes no sense.", mapped.attributes.id);
    } catch (const StatusRefusal& refusal) {
      throw UnusableRegister(fmt::format("{}.", refusal.what()), mapped.attributes.id);
    }
  }

  /// The API promises only credit under a common key. A refusal of the rest is no sign of a changed register.
  template <class Ask>
  static auto minding_common(const StoredKey& key, Ask ask) -> decltype(ask()) {
    try {
      return ask();
    } catch (const StatusRefusal& refusal) {
      if (refusal.status() != Status::kKeyTypeError || key.attributes.type != sts::KeyType::kCommon) throw;
      throw ModuleRefusal(
          ModuleRefusal::About::kAllowance,
          fmt::format("{}: an STS04A module gives only credit under a common key", refusal.what()));
    }
  }

  /// A register that holds another key than the map says would give tokens that no meter takes.
  bool fits_map(const RegisterStatus& status, const sts::KeyAttributes& mapped) {
    if (sts::sts04a::vending_key_type(status.type) == mapped.type &&
        (mapped.check_value.empty() || base::to_upper(mapped.check_value) == status.check_value)) {
      misfits_.erase(status.number);
      return true;
    }
    if (misfits_.insert(status.number).second) {
      base::log(base::LogLevel::kWarning, "register does not hold its mapped key, and is not used",
                {{"register", std::to_string(status.number)},
                 {"mapped", fmt::format("{} key {}", to_string(mapped.type), to_string(mapped.id))},
                 {"holds", sts::sts04a::describe_key_type(status.type)},
                 {"check_value", status.check_value}});
    }
    return false;
  }

  Session session_;
  Counter counter_{session_};
  std::optional<Identity> known_;
  std::vector<StoredKey> map_;
  std::set<int> misfits_;  ///< that have been logged
};

}  // namespace

std::unique_ptr<SecurityModule> make_driver(std::unique_ptr<Link> link, std::vector<StoredKey> register_map) {
  check_register_map(register_map);
  return std::make_unique<Driver>(std::move(link), std::move(register_map));
}

}  // namespace hsm::sts04a
