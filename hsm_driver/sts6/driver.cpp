#include "hsm_driver/sts6/driver.h"

#include <fmt/compile.h>

#include "hsm_driver/sts6/dialect.h"
#include "hsm_driver/sts6/fields.h"
#include "hsm_driver/sts6/key_commands.h"

namespace hsm::sts6 {
namespace {

using sts::PtvdReader;
using sts::PtvdWriter;
using sts::Status;

/// How our emulator ends its firmware id while it lacks the licensed STA tables.
constexpr std::string_view kSampleTablesMark = "+SAMPLE-STA";

/// SM?QI: all but the module's id and the kind of its firmware.
Identity read_identifiers(PtvdReader& fields) {
  Identity identity{
      .public_key_id = read_text(fields), .hardware_id = read_text(fields), .firmware_id = read_text(fields)};
  fields.octets();  // the firmware's hash
  expect(!identity.public_key_id.empty());
  identity.sample_sta_tables = identity.firmware_id.ends_with(kSampleTablesMark);
  return identity;
}

class Driver final : public SecurityModule {
 public:
  explicit Driver(std::unique_ptr<Link> link) : session_(std::move(link)) {}

  bool is_exclusive() const override { return session_.is_exclusive(); }

  /// One exchange while the module and its firmware stay the same, since this is polled.
  Identity identify() override {
    Identity identity = session_.ask("SM?QI", read_identifiers);
    if (known_ && known_->public_key_id == identity.public_key_id &&
        known_->firmware_id == identity.firmware_id) {
      return *known_;
    }
    identity.module_id = session_.ask("SM?DI", [](PtvdReader& fields) {
      std::string module_id = read_text(fields);
      fields.text();  // the firmware id again
      return module_id;
    });
    identity.firmware = detect_firmware();
    known_ = identity;
    return identity;
  }

  std::optional<base::UtcSecond> read_clock() override {
    return session_.ask("SM?QD", [](PtvdReader& fields) {
      const base::UtcSecond now = fields.time();
      fields.number();  // the TID window, which is always 7 days
      return now;
    });
  }

  std::optional<Licence> read_licence() override {
    if (known_ && known_->firmware == Firmware::kManufacturing) return std::nullopt;
    return session_.ask_unless(Status::kInvalidRequestHeader, "SM?CQ", read_licence_fields);
  }

  Licence load_licence(base::ByteView instruction) override {
    return session_.ask(fmt::format("SM?CIH{}~", sendable(base::to_hex(instruction), "the licence")),
                        read_licence_fields, kPublicKeyTime);
  }

  std::optional<LogEntry> read_log(int position) override {
    return session_.ask_unless(Status::kLogRangeError, fmt::format("SM?QLN{}~", position), read_log_entry);
  }

  std::vector<KeySlot> list_slots() override {
    std::vector<KeySlot> slots;
    for (const std::string& name : session_.ask("SM?GL", read_texts)) {
      // Another host may delete a slot between the two commands.
      auto slot =
          session_.ask_unless(Status::kKekSlotNotFound, PtvdWriter("SM?KQ").text(name).message(), read_slot);
      if (slot) slots.push_back(std::move(*slot));
    }
    return slots;
  }

  std::optional<StoredKey> read_key(int register_number) override {
    return session_.ask_unless(Status::kCspRecordEmpty, fmt::format("SM?GAN{}~", register_number),
                               [&](PtvdReader& fields) { return read_stored_key(fields, register_number); });
  }

  void delete_key(int register_number) override { session_.tell(fmt::format("SM?KDN{}~", register_number)); }

  sts::Token vend(const StoredKey& key, const sts::Meter& meter, const sts::Transfer& transfer,
                  sts::Tid tid) override {
    const bool is_credit = transfer.token_class == sts::TokenClass::kCredit;
    const int amount_digits = sts::is_currency(transfer.token_class, transfer.subclass) ? 6 : 4;
    return session_.ask(
        fmt::format(FMT_COMPILE("SM?V{}N{}~P{}~N{}~N{}~N{}~N{}~H{:0{}X}~H{:06X}~"), is_credit ? 'C' : 'M',
                    key.register_number, meter.pan.digits(), meter.ti.value(), static_cast<int>(meter.ea),
                    meter.tct.value(), transfer.subclass.value(), transfer.field, amount_digits, tid.value()),
        [&](PtvdReader& fields) { return read_one_token(fields, transfer.token_class); });
  }

  KeyChangeSet change_key(const StoredKey& from, const StoredKey& to, const sts::Meter& meter, sts::Ti to_ti,
                          int token_count) override {
    const auto read = [&](PtvdReader& fields) {
      const bool rollover = fields.number(0, 1) == 1;
      return KeyChangeSet{read_token_set(fields, token_count), rollover};
    };
    return session_.ask(
        fmt::format("SM?VKN{}~N{}~P{}~N{}~N{}~N{}~N{}~N{}~", from.register_number, to.register_number,
                    meter.pan.digits(), meter.ti.value(), static_cast<int>(meter.ea), meter.tct.value(),
                    to_ti.value(), token_count),
        read);
  }

  Verdict verify(const StoredKey& key, const sts::Meter& meter, const sts::Token& token) override {
    // Annex E lets a wrong CRC be the status as well as the result.
    return session_
        .ask_unless(Status::kTokenCrcError,
                    fmt::format("SM?VTN{}~P{}~N{}~N{}~P{}~", key.register_number, meter.pan.digits(),
                                meter.ti.value(), static_cast<int>(meter.ea), token.decimal()),
                    [&](PtvdReader& fields) { return read_verdict(fields, token.token_class()); })
        .value_or(Verdict{Verdict::Result::kCrc});
  }

  KeyAgreement* key_agreement() override { return &key_agreement_; }
  Manufacturing* manufacturing() override { return &manufacturing_; }

 private:
  /// Only manufacturing firmware has SM?MQ. A manufacturer may refuse it with a code of its own.
  Firmware detect_firmware() {
    try {
      manufacturing_.read_ditk(sts::Ea::kSta);
      return Firmware::kManufacturing;
    } catch (const ModuleRefusal& refusal) {
      if (refusal.about() == ModuleRefusal::About::kDevice) throw;
      return Firmware::kVending;
    }
  }

  Session session_;
  KeyAgreementCommands key_agreement_{session_};
  ManufacturingCommands manufacturing_{session_};
  std::optional<Identity> known_;
};

}  // namespace

std::unique_ptr<SecurityModule> make_driver(std::unique_ptr<Link> link) {
  return std::make_unique<Driver>(std::move(link));
}

}  // namespace hsm::sts6
