#pragma once

#include "db/ledger/imports.h"
#include "db/meters/store.h"
#include "server/slips/slip.h"
#include "server/vending/receipt.h"

// Why a meter may have rejected a token. These are pure functions.

namespace server {

struct Diagnosis {
  std::string_view finding;  ///< such as "sold"
  std::string advice;        ///< what to do, in plain sentences
  std::optional<db::LedgerEntry> sale;
  std::optional<sts::Token> meant;  ///< the token that a mistyped one was meant to be
  /// The sets that must go in first, or the set that the token is part of.
  std::vector<sts::Issue> key_changes;
  bool is_key_change_first = false;
  bool has_key_changed_since = false;
  std::optional<db::ImportedSale> imported;  ///< this stands in the place of `sale`
  std::optional<Slip> slip;                  ///< only where `meant` or `key_changes` shows tokens anyway
};

/// What the service knows of one meter.
struct MeterFacts {
  sts::MeterPan pan;
  std::optional<db::MeterRecord> record;
  std::vector<db::LedgerEntry> issued;  ///< the newest first
  db::KeyHistory history;
  std::vector<db::ImportedSale> imported;  ///< the newest first

  /// The keys that the meter has been on, the latest first.
  std::vector<sts::Meter> keys() const;
};

/// How many digits must be changed, added or dropped to make one of the other.
std::size_t digits_apart(std::string_view one, std::string_view other);

/// Diagnoses a token that this entry gave the meter.
Diagnosis diagnose_sold(const MeterFacts& facts, const db::LedgerEntry& sale, const sts::Token& token);

/// Diagnoses digits that are at most two from a token that the meter was given. Returns nothing for others.
std::optional<Diagnosis> diagnose_near(const MeterFacts& facts, std::string_view digits);

/// Diagnoses a token that another system sold, or whose sale a restore lost, to this meter or to another.
Diagnosis diagnose_imported(const MeterFacts& facts, const db::ImportedSale& sale);

/// Diagnoses another meter's token. `sale` is null if the user may not see it.
Diagnosis diagnose_other_meter(const db::LedgerEntry* sale);

Diagnosis diagnose_meter_test(const sts::MeterTest& test, const sts::MeterPan& pan);
Diagnosis diagnose_never_sold();
/// Diagnoses a token that is valid under a newer key than any that the meter is known to have been given.
Diagnosis diagnose_lost_change(const sts::Meter& valid_for);
Diagnosis diagnose_pruned(base::UtcMinute dated);
Diagnosis diagnose_unknown(const MeterFacts& facts, std::string_view digits, bool has_tried_a_key);

}  // namespace server
