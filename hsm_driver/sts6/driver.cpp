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

/// Longer than any TID can run, and short enough for arithmetic.
constexpr int kWidestWindowDays = 100'000;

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
  Driver(std::unique_ptr<Link> link, std::optional<Firmware> firmware)
      : session_(std::move(link)), given_firmware_(firmware) {}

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
    lacks_counter_ = false;
    identity.firmware = given_firmware_ ? *given_firmware_ : detect_firmware();
    known_ = identity;
    return identity;
  }

  std::optional<ClockReading> read_clock() override {
    return session_.ask_if_offered("SM?QD", [](PtvdReader& fields) {
      return ClockReading{fields.time(), std::chrono::days(fields.number(0, kWidestWindowDays))};
    });
  }

  std::optional<Licence> read_licence() override {
    if (known_ && known_->firmware == Firmware::kManufacturing) return std::nullopt;
    return read_counter();
  }

  Licence load_licence(base::ByteView instruction) override {
    return session_.ask(fmt::format("SM?CIH{}~", sendable(base::to_hex(instruction), "the licence")),
                        read_licence_fields, kPublicKeyTime);
  }

  std::optional<LogEntry> read_log(int position) override {
    return session_.ask_unless(Status::kLogRangeError, fmt::format("SM?QLN{}~", position), read_log_entry);
  }

  std::vector<std::string> list_slots() override { return session_.ask("SM?GL", read_slot_names); }

  std::optional<KeySlot> read_slot(const std::string& name) override {
    auto slot = session_.ask_unless(Status::kKekSlotNotFound, PtvdWriter("SM?KQ").text(name).message(),
                                    read_slot_fields, {.for_long_reply = true});
    if (slot) slot->name = name;
    return slot;
  }

  std::optional<StoredKey> read_key(int register_number) override {
    try {
      return session_.ask(fmt::format("SM?GAN{}~", register_number),
                          [&](PtvdReader& fields) { return read_stored_key(fields, register_number); });
    } catch (const SenselessReply&) {
      throw UnusableRegister("The reply to SM?GA makes no sense.");
    } catch (const StatusRefusal& refusal) {
      switch (refusal.status()) {
        case Status::kCspRecordEmpty:
        case Status::kPtvdRange: return std::nullopt;
        case Status::kTamperedState:
        case Status::kAppErrorState: throw;
        default: throw UnusableRegister(fmt::format("{}.", refusal.what()));
      }
    }
  }

  void delete_key(int register_number) override { session_.tell(fmt::format("SM?KDN{}~", register_number)); }

  sts::Token vend(const StoredKey& key, const sts::Meter& meter, const sts::Transfer& transfer,
                  sts::Tid tid) override {
    const bool is_credit = transfer.token_class == sts::TokenClass::kCredit;
    const int amount_digits = sts::is_currency(transfer) ? 6 : 4;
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
  /// Annex G is optional, so a module may answer it in any way.
  std::optional<Licence> read_counter() {
    if (lacks_counter_) return std::nullopt;
    try {
      return session_.ask("SM?CQ", read_licence_fields);
    } catch (const SenselessReply&) {
      return std::nullopt;
    } catch (const StatusRefusal& refusal) {
      if (refusal.about() == ModuleRefusal::About::kDevice) throw;
      lacks_counter_ = refusal.status() == Status::kInvalidRequestHeader;
      return std::nullopt;
    }
  }

  /// No command tells the kind of firmware, so it is judged by the commands that only one kind has (4.3).
  Firmware detect_firmware() {
    try {
      if (manufacturing_.read_ditk(sts::Ea::kSta)) return Firmware::kManufacturing;
    } catch (const SenselessReply&) {
      return Firmware::kVending;
    } catch (const ModuleRefusal& refusal) {
      if (refusal.about() == ModuleRefusal::About::kDevice) throw;
      return Firmware::kVending;
    }
    // "No DITK is loaded" is as true of vending firmware.
    if (read_counter()) return Firmware::kVending;
    // Without fields this can make no token. Only firmware that has the command can miss them.
    const Status status = session_.status_of("SM?VC");
    const bool misses_fields =
        status == Status::kFormatError || (status >= Status::kPtvdFieldCount && status <= Status::kPtvdRange);
    return misses_fields ? Firmware::kVending : Firmware::kManufacturing;
  }

  Session session_;
  KeyAgreementCommands key_agreement_{session_};
  ManufacturingCommands manufacturing_{session_};
  std::optional<Firmware> given_firmware_;
  std::optional<Identity> known_;
  bool lacks_counter_ = false;
};

}  // namespace

std::unique_ptr<SecurityModule> make_driver(std::unique_ptr<Link> link, std::optional<Firmware> firmware) {
  return std::make_unique<Driver>(std::move(link), firmware);
}

}  // namespace hsm::sts6
