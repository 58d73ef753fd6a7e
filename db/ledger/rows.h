#pragma once

#include <optional>
#include <string>

#include "base/json.h"
#include "db/purposes.h"
#include "db/values.h"
#include "sts/issue.h"

// What the ledger holds: a request, written before a module is asked, and its result, written before the
// caller is answered.

namespace db {

/// The minutes from which a request's TID may come.
struct TidClaim {
  base::UtcMinute earliest;
  std::optional<base::UtcMinute> latest;  ///< empty to fix the TID at `earliest`, used or not
  bool is_test_key = false;
  bool ends_with_window = false;  ///< whether `latest` is the end of a module's window, and not of the key
  /// If set, a TID that is not fixed is put above all that the meter may have forgotten, and those after this
  /// minute are rationed: see Decision::kTooFast and Decision::kTooFar.
  std::optional<base::UtcMinute> paced_after;
};

/// What the database makes of a request.
enum class Decision {
  kGoOn,
  kMissed,     ///< fetchTokenResult has said, since this one arrived, that there is none
  kOverLimit,  ///< the user has had its credit for the day
  kPruned,     ///< the used TIDs of that time are no longer known
  kExhausted,  ///< the meter has had every minute that it could have
  kTooFast,  ///< the meter's TIDs have run into the paced ones, and the user had one in the last two minutes
  kTooFar,   ///< it is dated among the paced minutes, and the meter has all that it may have there
  kOverMeterLimit,  ///< the user has had its tokens for this meter today
  kBlocked,         ///< the meter's record blocks it
  kOtherKey,        ///< it names another key than the meter's record, and may not
  kReplay,          ///< safe replay found an earlier request, so this one is not recorded
  kReferenced,      ///< an earlier request has its reference, so this one is not recorded
  // The journal sends a request with one of these again.
  kMisdated,  ///< its id does not fit the database's clock
  kPutOff,    ///< its batch had another for that meter, or under that messageId
};

/// Which misses came before a request arrived, and so do not rule it out: those that its node had heard of,
/// and those that are dated between its hearing and the arrival. A miss that a wrong clock dated earlier is
/// not one.
struct EarlierMisses {
  std::int64_t last_serial = 0;
  Instant from;
  Instant until;
};

/// What a request has to do with its meter's record, if there is one.
enum class RecordUse {
  kCompared,  ///< the caller named the key, and it is counted if the record has another
  kRequired,  ///< the caller named the key, and it is counted and refused if the record has another
  kSource,    ///< the key came from the record, so the tokens stand only while they still fit it
};

/// A call that issues tokens, as its first commit records it.
struct Request {
  std::chrono::steady_clock::time_point arrived;
  std::string address;  ///< the client's; may be empty
  int user_id = 0;
  std::string message_id;
  bool safe_replay = false;
  std::string_view call;  ///< a literal: its name in the Thrift API
  std::optional<sts::MeterPan> pan;
  base::Json columns;  ///< the arguments that have a column in the table `requests`, under its name
  base::Json
      given;  ///< all the arguments, as call_in_words() names them; null if `pan` and `columns` say all
  std::string purpose{kSale};
  std::string reference;  ///< empty for none
  RecordUse record_use = RecordUse::kCompared;
  std::optional<TidClaim> claim;
  sts::Units credit = 0;
  bool is_currency = false;
  std::optional<std::int64_t> day_limit;
  /// The most tokens that the user may have for this meter in a day.
  std::optional<std::int64_t> meter_limit;
  bool keeps_refusal = true;  ///< if false, it is recorded only if it goes on
  std::string module;         ///< empty if none is to be asked
  bool is_counted = false;
  bool is_batch = false;  ///< a batch is no purchase, and so shows nothing of the meter's key

  bool is_answered_by_another() const {
    return decision == Decision::kReplay || decision == Decision::kReferenced;
  }

  // The journal fills these in.
  std::string id;
  EarlierMisses earlier_misses;
  std::chrono::steady_clock::time_point sent;
  Instant sent_by_database;

  // The database's answer.
  Decision decision = Decision::kPutOff;
  base::UtcMinute minute;
  bool has_disagreed = false;  ///< it was counted as naming another key than the record
};

/// How a request ended. db/migrations/003_ledger.sql explains each, at the type `outcome`.
enum class Outcome { kIssued, kRefused, kWithheld, kUnknown, kAbandoned };

std::string_view to_string(Outcome outcome);

struct Result {
  Outcome outcome = Outcome::kRefused;
  std::string module;  ///< empty if none was asked
  std::string code;    ///< the eCode and the message, if it was not issued
  std::string detail;
  std::optional<sts::Issue> issue;
  std::optional<sts::Token> meter_test;
};

/// The word that a sale does not count. Its tokens work all the same.
struct Void {
  base::UtcSecond at;
  std::string user;
  std::string reason;
  std::optional<std::string> replacement;  ///< the id of the entry that took its place
};

struct LedgerEntry {
  std::string id;
  base::UtcSecond at;
  std::string user;
  std::string message_id;
  std::string call;
  std::string arguments;
  std::optional<sts::MeterPan> meter;
  std::optional<Result> result;  ///< empty while it is in flight
  bool is_in_scope = true;  ///< false if MeterHistory found it outside the supply groups that it was given
  Instant exactly_at;
  std::string purpose{kSale};
  std::optional<std::string> reference;
  std::optional<Void> voided;
  bool is_repeat = false;  ///< its reserved token had been collected before, so it is not in the net figure
};

/// Names the entry's outcome, which is "pending" while it is in flight.
std::string_view outcome_of(const LedgerEntry& entry);

/// Whether the entry's call gave only its meter's number.
bool is_by_number(const LedgerEntry& entry);
/// Whether the entry's tokens work on the factory's key, and not on that of their meter.
inline bool is_from_ditk(const LedgerEntry& entry) { return entry.call == "issueDitkChangeTokens"; }

/// Reads a row of the view `entries`.
LedgerEntry read_entry(const Row& row);

/// Reads the tokens of a row of `ledger` or `key_changes`. The row must have some for a meter.
sts::Issue read_issue(const Row& row);

/// Writes a set's tokens as the tables hold them.
std::string with_spaces(const sts::Issue::KeyChange& change);

/// Makes a new id for a request. Ids are in the order of their times.
std::string new_request_id(Instant time);

/// The time that a request's id bears.
base::UtcSecond time_in_id(std::string_view id);

/// Whether the text has the form of a request's id.
bool is_request_id(std::string_view text);

}  // namespace db
