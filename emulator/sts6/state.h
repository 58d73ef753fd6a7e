#pragma once

#include <deque>
#include <map>
#include <optional>
#include <string>

#include "emulator/key_agreement.h"
#include "emulator/store/allowance.h"
#include "emulator/store/fields.h"
#include "emulator/vending_key.h"

namespace emulator::sts6 {

inline constexpr std::size_t kSlotCount = 16;
inline constexpr std::size_t kLogLength = 100;

/// A key agreement that is under way.
struct Session {
  sts::LoadResponse response;  ///< the response that opens the session
  Secret kek;
  std::map<base::Bytes, base::Bytes> nonces;  ///< the nonce of each key that was loaded, with its ciphertext
};

/// The keys of one KMC (4.5.3). It is PENDING with a request, else LOADING with a session, else ACTIVE.
struct Slot {
  base::Bytes fingerprint;         ///< the fingerprint of the KMC's key at the last SM?KR
  std::optional<Session> pending;  ///< this lasts from SM?KC to SM?KR
  std::optional<Session> loading;  ///< this lasts from SM?KR to SM?KF

  bool is_loading() const { return loading && !pending; }
};

struct Register {
  /// Takes the limits out of the key's attributes.
  Register(VendingKey loaded, const std::string& slot);

  VendingKey key;
  bool is_test_key = false;
  std::optional<Allowance<std::int64_t>> units;  ///< ULM
  std::optional<Allowance<float>> currency;      ///< CLM
};

enum class Event {
  kMade = 1,
  kReset,
  kTampered,
  kLicence,
  kLoadRequest,
  kLoadBegun,
  kKeyLoaded,
  kLoadFinished,
  kSlotDeleted,
  kKeyDeleted,
  kDitkGenerated,
  kDitkLoaded
};

struct LogEntry {
  base::UtcSecond time;
  Event event = Event::kMade;
  std::string message;
};

/// All that a module keeps when the power is off.
struct State {
  Party identity;
  bool tampered = false;

  Allowance<std::int64_t> transactions;
  std::uint32_t licence_nonce = 0;
  std::optional<base::UtcSecond> licence_expires;

  std::map<std::string, Slot, std::less<>> slots;
  /// When each slot last asked for keys. It outlives the slot, for the 60-second limit.
  std::map<std::string, base::UtcSecond> last_requests;
  std::map<int, Register> registers;
  std::map<sts::Ea, Secret> ditks;
  std::deque<LogEntry> log;  ///< newest first

  const std::string& module_id() const { return identity.public_key.id.name; }
  std::vector<int> registers_of(std::string_view slot) const;
  void note(base::UtcSecond time, Event event, std::string message);
  void release_reserves();
};

/// A module as it leaves the factory.
State new_state(base::UtcSecond now, bool with_test_keys);

FieldWriter write_state(const State& state);
State read_state(FieldReader fields);

}  // namespace emulator::sts6
