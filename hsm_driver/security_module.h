#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "base/bytes.h"
#include "hsm_driver/failure.h"
#include "hsm_driver/link/address.h"
#include "sts/key_attributes.h"
#include "sts/meter.h"
#include "sts/transfer.h"

namespace hsm {

/// What a module's API can express. STS600-8-6 has all of it.
struct Abilities {
  bool misty1 = true;
  bool rollover = true;
  bool three_token_sets = true;
  bool currency = true;

  bool operator==(const Abilities&) const = default;
};

struct Identity {
  std::string module_id;      ///< the serial number
  std::string public_key_id;  ///< IDSM; never empty, so made from the serial number where the API has none
  std::string hardware_id;
  std::string firmware_id;
  Firmware firmware = Firmware::kVending;
  Abilities abilities;
  bool sample_sta_tables = false;  ///< an emulator whose EA07 tokens no real meter accepts

  bool operator==(const Identity&) const = default;
};

struct Licence {
  std::int64_t transactions_left = 0;
  std::optional<base::UtcSecond> expires;  ///< empty for never
  std::string nonce;                       ///< the manufacturer needs this hex text to sign the next licence

  bool operator==(const Licence&) const = default;
};

/// The keys that came from one key management centre (STS600-8-6 4.5.3).
struct KeySlot {
  enum class State { kPending, kLoading, kActive };

  std::string name;
  State state = State::kActive;
  std::string loading_stamp;   ///< TVP of the key load file that can be loaded now, if any
  std::string pending_stamp;   ///< TVP of the load request that awaits its answer, if any
  std::vector<int> registers;  ///< these are in ascending order, and some may turn out to be empty

  bool operator==(const KeySlot&) const = default;
};

struct ClockReading {
  base::UtcSecond time;
  std::optional<std::chrono::days> tid_window;  ///< empty where the module does not vend by its clock

  bool operator==(const ClockReading&) const = default;
};

struct LogEntry {
  base::UtcSecond time;
  int type = 0;
  std::string message;
};

/// A key, and the register in which it was found. The number holds only until keys are next loaded.
struct StoredKey {
  int register_number = 0;
  sts::KeyAttributes attributes;

  bool operator==(const StoredKey&) const = default;
};

/// A register holds something that cannot be read or used. The rest of the module may be sound.
class UnusableRegister : public ModuleRefusal {
 public:
  explicit UnusableRegister(const std::string& reason, std::optional<sts::KeyId> key = {})
      : ModuleRefusal(About::kKey, reason), key_(key) {}

  /// The key in the register, if that much could be read.
  const std::optional<sts::KeyId>& key() const { return key_; }

 private:
  std::optional<sts::KeyId> key_;
};

struct KeyChangeSet {
  std::vector<sts::Token> tokens;
  bool rollover = false;
};

struct Verdict {
  enum class Result { kOk, kCrc, kKeyExpired, kDdtkCredit };

  Result result = Result::kCrc;
  sts::Transfer transfer;  ///< this is set with kOk; its field is 0 for a key change or a proprietary token
  sts::Tid tid;            ///< this is set with kOk, and is 0 for a key change
};

/// Loading keys by STS600-4-2 key agreement. Records pass as their text.
class KeyAgreement {
 public:
  virtual ~KeyAgreement() = default;

  /// Returns the VKLOAD.REQ record to send to the KMC whose public key this is.
  virtual std::string request_keys(std::string_view kmc_public_key) = 0;
  /// Takes the VKLOAD.RESP record, deletes that KMC's keys, and returns the slot's name.
  virtual std::string begin_load(std::string_view response) = 0;
  /// Returns the key as it was stored, or nothing if no register is free.
  virtual std::optional<StoredKey> load_key(std::string_view slot, std::string_view wrapped_key) = 0;
  virtual void finish_load(std::string_view slot) = 0;
  virtual void delete_slot(std::string_view slot) = 0;
  /// Returns false if the module says that its registers do not run so high.
  virtual bool has_register(int register_number) = 0;
};

/// The commands of manufacturing firmware. Check values are six hex digits.
class Manufacturing {
 public:
  virtual ~Manufacturing() = default;

  /// generate_ditk() and load_ditk() wait, for minutes if need be, for custodians at the key-entry device.
  virtual std::string generate_ditk(sts::Ea ea, int components) = 0;
  virtual void load_ditk(sts::Ea ea, int components, std::string_view check_value) = 0;

  /// The check value of the loaded DITK, if there is one.
  virtual std::optional<std::string> read_ditk(sts::Ea ea) = 0;
  /// Tokens that take a new meter from the DITK to `to`, at the meter's tariff index.
  virtual KeyChangeSet change_from_ditk(const StoredKey& to, const sts::Meter& meter, int token_count) = 0;
};

/// One module, whatever its API and link. For one thread at a time. Every call blocks, and throws
/// ModuleRefusal or LinkFailure. After a LinkFailure the next call mends the link by itself, and never
/// takes a late reply for its own; but another module may be on the link by then, so identify() again.
/// Once a module has been identified and its licence read, a call sends it one command at most.
class SecurityModule {
 public:
  virtual ~SecurityModule() = default;

  /// Returns false if other hosts can send this module commands between ours, and so change its keys.
  virtual bool is_exclusive() const = 0;

  virtual Identity identify() = 0;
  /// Returns nothing where the module has no clock, or does not tell its time.
  virtual std::optional<ClockReading> read_clock() = 0;
  /// Returns nothing where the firmware does not count transactions, or does not tell the count.
  virtual std::optional<Licence> read_licence() = 0;
  virtual Licence load_licence(base::ByteView instruction) = 0;
  /// Reads one entry of the log. Position 0 is the newest, and past the oldest it returns nothing.
  virtual std::optional<LogEntry> read_log(int position) = 0;

  /// Returns the slots' names, sorted.
  virtual std::vector<std::string> list_slots() = 0;
  /// Returns nothing if no slot has that name. With many keys, this takes seconds on a serial line.
  virtual std::optional<KeySlot> read_slot(const std::string& name) = 0;
  /// Returns nothing for an empty register. Throws UnusableRegister for a fault of this register alone.
  virtual std::optional<StoredKey> read_key(int register_number) = 0;
  virtual void delete_key(int register_number) = 0;

  /// A credit or management token under `key`, at the meter's tariff index. Credit costs a transaction.
  virtual sts::Token vend(const StoredKey& key, const sts::Meter& meter, const sts::Transfer& transfer,
                          sts::Tid tid) = 0;
  virtual KeyChangeSet change_key(const StoredKey& from, const StoredKey& to, const sts::Meter& meter,
                                  sts::Ti to_ti, int token_count) = 0;
  virtual Verdict verify(const StoredKey& key, const sts::Meter& meter, const sts::Token& token) = 0;

  /// Each returns null where the API lacks those commands. What it returns lives as long as this object.
  virtual KeyAgreement* key_agreement() { return nullptr; }
  virtual Manufacturing* manufacturing() { return nullptr; }
};

}  // namespace hsm
