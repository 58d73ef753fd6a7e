#pragma once

#include <set>

#include "documents/lists/questions/surroundings.h"

namespace documents::lists {

/// Gathers all that must be asked or said about a list, as its sheet moves through the rows.
class Review {
 public:
  explicit Review(const Sheet& sheet);

  void look_at_row();
  /// Throws Unclear if there are questions. Otherwise returns the warnings.
  std::vector<std::string> finish();

 private:
  void look_at_heading(const Column& column);
  void look_at_read_cell(const Column& column);
  void look_at_unread_cell(const Column& column);

  const Sheet& sheet_;
  Surroundings surroundings_;
  // Each column has at most one of each, by its place.
  std::map<std::size_t, Question> questions_;
  std::map<std::size_t, std::string> warnings_;
  /// For a column that has a question, how many rules are graver than the one that raised it.
  std::map<std::size_t, std::size_t> graver_rules_;
  std::set<std::string> missing_parts_;
};

}  // namespace documents::lists
