#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <variant>

#include "base/json.h"
#include "sts/meter.h"

// A call's arguments as the caller gave them. They are checked when the call is planned, so that one
// which is refused is in the ledger too.

namespace server {

/// Where a key change leads. A part that is empty stays as it is, which only a call by number may ask for.
struct Amendment {
  std::optional<std::int64_t> sgc;
  std::optional<std::int64_t> krn;
  std::optional<std::int64_t> ti;
};

struct MeterConfig {
  std::string drn;
  std::int64_t ea = 0;
  std::int64_t tct = 0;
  std::int64_t sgc = 0;
  std::int64_t krn = 0;
  std::int64_t ti = 0;
  std::int64_t ken = 0;
  std::string doe = "0000";
  std::optional<Amendment> new_config;
  bool allow_krn_update = true;
  bool allow_ken_update = true;
  bool allow_three_tokens = false;
  /// Whether the fields from `ea` to `doe` are not given, and come from the meter's record.
  bool is_by_number = false;
};

/// Names the meter in full. What a key change may do is left at the defaults.
MeterConfig config_of(const sts::Meter& meter, sts::Ken ken);

struct Timing {
  static constexpr std::int64_t kExternalClock = 1;
  static constexpr std::int64_t kTidAdjustBdt = 2;
  static constexpr std::int64_t kSpecialReserved = 4;

  std::int64_t token_time = 0;
  std::int64_t flags = 0;

  bool uses_token_time() const { return (flags & (kExternalClock | kTidAdjustBdt)) != 0; }
};

struct Request {
  struct Credit {
    std::int64_t subclass;
    double amount;
  };
  struct Management {
    std::int64_t subclass;
    double amount;
  };
  struct SetControl {
    bool is_flag;
    std::int64_t index;
    std::int64_t value;
  };
  struct KeyChange {
    Amendment to;
  };
  struct DitkChange {};

  /// The key that the caller chose for the meter to move to, if any.
  std::optional<Amendment> destination() const {
    const auto* change = std::get_if<KeyChange>(&operation);
    return change == nullptr ? meter.new_config : change->to;
  }

  std::string message_id;
  MeterConfig meter;
  std::variant<Credit, Management, SetControl, KeyChange, DitkChange> operation;
  Timing timing;
  bool safe_replay = false;            ///< asks for safe replay in this call, whatever the user's setting
  std::optional<std::string> purpose;  ///< empty for the user's default
  std::optional<std::string> reference;
};

struct MeterTestRequest {
  std::string message_id;
  std::int64_t subclass = 0;
  std::int64_t control = 0;
  std::int64_t manufacturer = 0;
};

/// Where a call came from, and when.
struct Origin {
  std::string_view address;
  /// When the node read it, before any wait: an ECacheMiss since then refuses it.
  std::chrono::steady_clock::time_point arrived;
  bool is_batch = false;    ///< the caller says that it can wait, so it gives way to sales
  bool wants_slip = false;  ///< a Thrift reply has no room for one, which saves reading the meter's history
};

/// Returns the call's name in the Thrift API.
std::string_view call_name(const Request& request);

/// The arguments of a call that matter, under the names that the schema's call_in_words() knows. One that is
/// at its default is left out, so that safe replay takes a call for the same in every release.
struct Arguments {
  explicit Arguments(const Request& request);

  /// Returns them all as one object, whose texts are ASCII.
  base::Json all() const;

  std::string drn;
  base::Json columns;  ///< those that the table `requests` has a column for
  base::Json others;   ///< those that no column can say; null if there are none
};

inline constexpr std::size_t kLongestReferenceBytes = 100;

/// Throws Refusal unless the ledger can hold this messageId.
void check_message_id(const std::string& id, std::string_view argument = "messageId");
/// Returns a reference without the space around it. Throws Refusal unless it is one short line.
std::string checked_reference(std::string_view typed);
/// Whether check_message_id() would take it.
bool is_message_id(const std::string& id);

}  // namespace server
