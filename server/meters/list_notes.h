#pragma once

#include "base/json.h"
#include "documents/lists/sheet.h"

namespace server {

/// What the reply to an import says of its list: how each column was read, and what was not taken over.
class ListNotes {
 public:
  explicit ListNotes(const documents::lists::Sheet& sheet);

  /// Takes the warning about a meter that the list says is blocked. Past a limit, it is only counted.
  void add_block(std::string warning);

  /// Returns a reply of the JSON API with `columns` added, and with these after its own `warnings`.
  base::Json added_to(const base::Json& reply) const;

 private:
  base::Json::Array columns_;
  base::Json::Array warnings_;
  std::int64_t blocks_ = 0;
};

}  // namespace server
