#include "base/documents/row_reader.h"

#include "base/text.h"

namespace base {

std::string tidy_cell(std::string cell) {
  for (const char* unseen : {"\uFEFF", "\u200B"}) cell = replace_all(std::move(cell), unseen, "");
  for (const char* space : {"\u00A0", "\u202F"}) cell = replace_all(std::move(cell), space, " ");
  return std::string(trim(cell));
}

}  // namespace base
