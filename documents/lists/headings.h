#pragma once

#include "documents/lists/vocabulary.h"

// What the headings of a meter list mean. A field goes by its name in the manual, such as "ti".

namespace documents::lists {

/// The field of a column that is only carried along.
inline constexpr std::string_view kOther = "other";

/// Every field that a column can be given, `kOther` last.
const std::vector<std::string>& field_names();

/// Says what a field holds, as in "the tariff index".
std::string_view in_words(std::string_view field);

struct Meaning {
  /// A column with a surer meaning takes a field from one that is less sure.
  enum class Sureness {
    kNone,
    kLikeness,   ///< it only looks like the field, and is never read as it
    kCandidate,  ///< it is read as the field if its values bear that out
    kCustom,     ///< what some utilities call the field
    kName,       ///< the field's own name
    kGiven,      ///< the user has said so
  };

  std::string_view field;
  Sureness sureness = Sureness::kNone;
  bool is_old = false;  ///< as in "oldSgc"
};

/// Case, spaces and punctuation in the heading do not count.
Meaning meaning_of(std::string_view heading);

/// What a heading means only in a list of earlier sales. Other lists have columns such as "Token" and
/// "Reference" that are to be left alone.
Meaning meaning_in_history(std::string_view heading);
/// Whether a field is one of those.
bool is_of_sale(std::string_view field);

/// Fields that say the same thing in different ways, such as kwh and transfer_amount, have one subject.
std::string_view subject_of(std::string_view field);

/// Whether a field is one of sgc, krn, ti, ea, tct and ken.
bool is_key_part(std::string_view field);
/// Whether a field is one of to_sgc, to_krn and to_ti.
bool is_destination(std::string_view field);

// These take a heading's words.
/// Whether it only says that the columns below it are old, or new.
bool is_old_or_new(const Words& heading);
/// Whether it is like "New meter".
bool is_new(const Words& heading);
/// Whether its column can be for nothing but a meter's service, where "Type" may be for anything.
bool must_hold_service(const Words& heading);
/// Whether its column holds a person or a place, whose name may have any word in it.
bool names_party_or_place(const Words& heading);
/// Whether its column sorts meters or credit into kinds, as "Category" does.
bool may_name_kind(const Words& heading);
/// Whether its column is expected to hold a number of three digits or fewer.
bool may_hold_short_number(const Words& heading);
/// Whether its column is known to hold numbers that are nothing to a token.
bool holds_unrelated_number(const Words& heading);

/// Reduces a heading to its letters and digits, in lower case. Any that are not ASCII stay as they are.
std::string heading_key(std::string_view heading);

}  // namespace documents::lists
