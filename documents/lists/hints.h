#pragma once

#include <map>

#include "documents/lists/headings.h"

namespace documents::lists {

/// What a user says about a list that cannot be understood without it.
struct Hints {
  /// Takes "HEADING=FIELD". Throws if the field is none of ours.
  void add_column(std::string_view mapping);

  /// Returns what meaning_of() does for each heading, unless the user has said otherwise. A hint is for the
  /// heading that it spells, or else for those that differ from it only in spaces and punctuation.
  std::vector<Meaning> meanings(const std::vector<std::string>& headings) const;
  /// Throws if a hint is for none of the headings.
  void check_against(const std::vector<std::string>& headings) const;

  std::map<std::string, std::string_view> columns;  ///< fields by heading, in lower case
  std::string sheet;
};

}  // namespace documents::lists
