#pragma once

#include "documents/lists/question.h"
#include "documents/lists/sheet.h"

namespace documents::lists {

/// Returns the question that the present row raises about a column which is not read. There is one only if,
/// by its heading or by its values, the column may say something else than the row would be given.
std::optional<Question> suspect(const Sheet& sheet, const Column& column);

/// Makes a question about a column. It may be given one of `fields`, or `other`.
Question about(const Column& column, std::string text, std::vector<std::string> fields = {});

}  // namespace documents::lists
