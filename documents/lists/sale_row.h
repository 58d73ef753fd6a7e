#pragma once

#include "base/utc.h"
#include "documents/lists/amounts.h"
#include "documents/lists/meter_row.h"
#include "sts/token.h"

namespace documents::lists {

/// Which comes first in a date such as 03/04/2026.
enum class DateOrder { kUnknown, kDayFirst, kMonthFirst };

struct ListedTime {
  base::UtcSecond shown;  ///< a moment if it is absolute, and otherwise what some zone's clocks showed
  bool is_absolute = false;
  bool has_time_of_day = true;
};

/// Reads a date with or without its time and offset, or seconds or milliseconds since 1970. Throws rather
/// than guess.
ListedTime time_in(std::string_view cell, DateOrder order);

/// What one row of a list says of an earlier sale. Its meter has the key from before the row's key change.
struct SaleRow {
  sts::Meter meter;
  std::optional<sts::Token> token;
  Code tid;
  std::optional<ListedTime> time;
  std::optional<ListedCredit> credit;
  Code to_sgc, to_krn, to_ti, to_ken;
  std::vector<sts::Token> key_change;
};

/// Reads the sheet's present row. Throws, saying what is wrong with it, and never repeats a token.
SaleRow read_sale_row(const Sheet& sheet, DateOrder order);

}  // namespace documents::lists
