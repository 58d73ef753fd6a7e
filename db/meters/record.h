#pragma once

#include <optional>
#include <string>

#include "db/values.h"
#include "sts/meter.h"

namespace db {

/// The key under which a meter is sold to by its number, and what may be done about it.
struct MeterRecord {
  sts::Meter meter;
  sts::Ken ken;
  bool allow_krn_update = true;
  bool allow_ken_update = true;
  bool allow_three_tokens = false;

  int revision = 0;  ///< rises with every change
  base::UtcSecond changed_at;
  std::optional<std::string> block_reason;
};

/// Whether the same tokens serve both: they have one number, algorithm, vending key and tariff index.
bool has_same_key(const sts::Meter& one, const sts::Meter& other);

/// These read the columns of the table `meters`.
sts::Meter read_meter_columns(const Row& row);
MeterRecord read_record(const Row& row);

/// Writes a date of expiry as the column `doe` holds it.
int doe_number(const sts::DateOfExpiry& doe);

}  // namespace db
