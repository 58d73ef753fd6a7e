#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

namespace documents::lists {

using Code = std::optional<std::int64_t>;

/// The values for rows that give none of their own.
struct MeterDefaults {
  bool is_empty() const { return !sgc && !krn && !ti && !ea && !tct && !ken; }

  Code sgc, krn, ti, ea, tct, ken;
};

/// What a list is read for, and what its user says of every row. It decides which columns matter.
struct Intent {
  enum class Task { kImport, kHistory, kCredit, kKeyChange, kPowerLimit, kPaymentMode, kOtherManagement };

  /// Whether the task makes tokens, and does not only take in records or earlier sales.
  bool issues() const { return task != Task::kImport && task != Task::kHistory; }
  /// Whether a column of this field can change what the task does.
  bool uses(std::string_view field) const;
  /// Returns the option that gives a field which is a whole number, such as "ti" or "to_ti".
  Code option_for(std::string_view field) const;
  /// Names the option that takes the place of a field's column, as in "--kwh". Returns empty text if none
  /// does.
  std::string_view option_over(std::string_view field) const;

  Task task = Task::kImport;
  MeterDefaults defaults;

  // These say what to issue, in place of the list's columns.
  std::optional<double> kwh, transfer_amount, watts;
  Code subclass, to_sgc, to_krn, to_ti;
};

}  // namespace documents::lists
