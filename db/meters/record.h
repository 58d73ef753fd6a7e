#pragma once

#include <optional>
#include <string>
#include <vector>

#include "db/values.h"
#include "sts/issue.h"

namespace db {

/// A key change set that has moved a meter's record.
struct MeterMove {
  std::string request;  ///< its ledger entry
  base::UtcSecond at;
  bool is_confirmed = false;
  bool is_pending = false;  ///< not confirmed, and not too old
  sts::Issue issue;         ///< without the token that may have come with it
};

/// What the service knows of a meter.
struct MeterRecord {
  sts::Meter meter;
  sts::Ken ken;
  bool allow_krn_update = true;
  bool allow_ken_update = true;
  bool allow_three_tokens = false;

  int revision = 0;  ///< rises with every change
  base::UtcSecond changed_at;
  std::optional<std::string> block_reason;
  std::vector<MeterMove> moves;  ///< the oldest first
  /// The moves that no longer lead to its key since it was corrected, the oldest first.
  std::vector<MeterMove> set_aside;
};

/// Whether the same tokens serve both: they have one number, algorithm, vending key and tariff index.
bool has_same_key(const sts::Meter& one, const sts::Meter& other);

/// These read the columns of the table `meters`; the second without the moves.
sts::Meter read_meter_columns(const Row& row);
MeterRecord read_record(const Row& row);

/// Writes a date of expiry as the column `doe` holds it.
int doe_number(const sts::DateOfExpiry& doe);

}  // namespace db
