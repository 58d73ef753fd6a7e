#pragma once

#include <set>

#include "documents/lists/question.h"
#include "documents/lists/sheet.h"

namespace documents::lists {

/// Gathers all that must be asked or said about a list, as its sheet moves through the rows.
class Review {
 public:
  explicit Review(const Sheet& sheet);

  void look_at_row();
  /// Throws Unclear if there are questions. Otherwise returns the warnings.
  std::vector<std::string> finish();

 private:
  void ask(const Column& column, Question question);
  void look_at_read_cell(const Column& column);
  void look_for_service();
  void look_for_unit();

  const Sheet& sheet_;
  Services titled_;  ///< the services of which the title or the meters' heading speaks
  const Unit* titled_unit_;
  std::map<std::size_t, Question> questions_;  ///< the first about each column, by its place
  std::optional<Question> open_service_;
  std::set<std::string> missing_parts_;
  std::map<std::size_t, std::string> warnings_;  ///< likewise
};

}  // namespace documents::lists
