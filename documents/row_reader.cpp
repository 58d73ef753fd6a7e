#include "documents/row_reader.h"

#include "base/text.h"

namespace documents {

std::string tidy_cell(std::string cell) {
  for (const char* unseen : {"\uFEFF", "\u200B"}) cell = base::replace_all(std::move(cell), unseen, "");
  for (const char* space : {"\u00A0", "\u202F"}) cell = base::replace_all(std::move(cell), space, " ");
  return std::string(base::trim(cell));
}

}  // namespace documents
