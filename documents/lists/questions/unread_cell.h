#pragma once

#include "documents/lists/questions/question.h"
#include "documents/lists/sheet.h"

// A column that is not read raises a question only if, by its heading or by its values, it may say something
// else than its row would be given.

namespace documents::lists {

using Suspicion = std::optional<Question>;

/// Makes a question about a column. It may be given one of `fields`, or `other`.
Question about(const Column& column, std::string text, std::vector<std::string> fields = {});

/// A cell of the sheet's present row that is not empty, in a column that is not read.
struct UnreadCell {
  UnreadCell(const Sheet& in_sheet, const Column& in_column);

  /// As in "The column 'Kind' has 'Water' in row 3".
  std::string finding() const;
  /// As in "Is the column 'Kind' the kind of credit? It has 'Water' in row 3".
  std::string is_it(std::string_view what) const;
  /// Ends `start`, which is one of those two, with why the cell cannot be taken at its word.
  Question about_doubt(std::string_view start) const;
  /// Whether all that the column's first rows hold is of this sort.
  bool all_are(int Sample::* sort) const { return column.sample.*sort == column.sample.filled; }
  bool has_digits() const;

  const Sheet& sheet;
  const Column& column;
  const std::string& text;
  Words words;
};

// Each rule returns the question that it sees. It may throw if the row is at fault.

// These are in credit_rules.cpp.
Suspicion suspect_amount(const UnreadCell& cell);
Suspicion suspect_service(const UnreadCell& cell);
Suspicion suspect_unit(const UnreadCell& cell);
Suspicion suspect_formula(const UnreadCell& cell);
Suspicion suspect_split_amount(const UnreadCell& cell);

// These are in meter_rules.cpp.
Suspicion suspect_meter(const UnreadCell& cell);
Suspicion suspect_code(const UnreadCell& cell);
Suspicion suspect_algorithm(const UnreadCell& cell);
Suspicion suspect_mentioned_code(const UnreadCell& cell);
Suspicion suspect_supply_group(const UnreadCell& cell);
Suspicion suspect_card(const UnreadCell& cell);
Suspicion suspect_token(const UnreadCell& cell);
Suspicion suspect_block(const UnreadCell& cell);

}  // namespace documents::lists
