#pragma once

#include "documents/lists/questions/question.h"
#include "documents/lists/sheet.h"

namespace documents::lists {

/// Asks where a list's title, its sheet's name or its totals say something else than its rows would be given.
class Surroundings {
 public:
  explicit Surroundings(const Sheet& sheet);

  // Call one of these for each row of the sheet.
  void look_at_row();
  void look_at_total();

  /// Leaves out the service if a question about a column may settle that.
  std::vector<Question> questions(bool asks_for_service) const;

 private:
  void listen_to(const Words& words);
  std::optional<Question> about_service() const;

  const Sheet& sheet_;
  Services other_services_;     ///< those of which a line speaks, and not of electricity
  const Unit* unit_ = nullptr;  ///< one of which they speak, and that a bare number is not in
  Services open_services_;      ///< those that a row leaves open, as an amount in m3 leaves water and gas
  bool has_row_without_service_ = false;
  bool has_row_without_unit_ = false;
};

}  // namespace documents::lists
