#pragma once

#include <string>
#include <string_view>
#include <vector>

// What the headings of a meter list mean. A field goes by its name in the manual, such as "ti".

namespace documents::lists {

/// The field of a column that is only carried along.
inline constexpr std::string_view kOther = "other";

/// Every field that a column can be given, `kOther` last.
const std::vector<std::string>& field_names();

struct Meaning {
  /// A column with a surer meaning takes a field from one that is less sure.
  enum class Sureness {
    kNone,
    kLikeness,  ///< it only looks like the field, and is never read as it
    kCustom,    ///< what some utilities call the field
    kName,      ///< the field's own name
    kGiven,     ///< the user has said so
  };

  std::string_view field;
  Sureness sureness = Sureness::kNone;
};

/// Case, spaces and punctuation in the heading do not count.
Meaning meaning_of(std::string_view heading);

/// Fields that say the same thing in different ways, such as kwh and transfer_amount, have one subject.
std::string_view subject_of(std::string_view field);

/// Whether a column of this name is expected to hold a number of three digits or fewer.
bool may_hold_short_number(std::string_view heading);

/// Reduces a heading to its letters and digits, in lower case. Any that are not ASCII stay as they are.
std::string heading_key(std::string_view heading);

}  // namespace documents::lists
