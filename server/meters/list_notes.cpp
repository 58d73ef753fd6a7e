#include "server/meters/list_notes.h"

#include <fmt/core.h>

namespace server {
namespace {

constexpr std::int64_t kMostBlocksNamed = 10'000;

}  // namespace

ListNotes::ListNotes(const documents::lists::Sheet& sheet)
    : warnings_(sheet.warnings().begin(), sheet.warnings().end()) {
  for (const documents::lists::Column& column : sheet.columns()) {
    if (column.heading.empty()) continue;
    columns_.emplace_back(
        base::Json::Object{{"heading", column.heading},
                           {"field", column.is_read ? column.meaning.field : documents::lists::kOther},
                           {"meaning", sheet.describe(column)}});
  }
}

void ListNotes::add_block(std::string warning) {
  if (++blocks_ <= kMostBlocksNamed) warnings_.emplace_back(std::move(warning));
}

base::Json ListNotes::added_to(const base::Json& reply) const {
  base::Json::Array warnings = reply["warnings"].items();
  warnings.insert(warnings.end(), warnings_.begin(), warnings_.end());
  if (blocks_ > kMostBlocksNamed) {
    warnings.emplace_back(
        fmt::format("Other meters that are blocked in the list: {}. `stsvend meters import` names each.",
                    blocks_ - kMostBlocksNamed));
  }
  base::Json::Object members = reply.members();
  std::erase_if(members, [](const base::Json::Member& each) { return each.name == "warnings"; });
  return base::Json(std::move(members)).set("warnings", std::move(warnings)).set("columns", columns_);
}

}  // namespace server
