#pragma once

#include <functional>

#include "db/values.h"

// A batch goes to a procedure as one array for each column. A column without any value is NULL as a whole,
// which costs the procedure least.

namespace db {

/// One value of each item in a batch.
template <class Item, class Get>
Parameter column(const std::vector<Item*>& batch, Get get) {
  Array array;
  for (const Item* item : batch) array.add(std::invoke(get, *item));
  return array.literal_or_null();
}

/// The same of a part that an item may lack, for which it is NULL.
template <class Item, class Part, class Get>
Parameter column(const std::vector<Item*>& batch, Part part, Get get) {
  Array array;
  for (const Item* item : batch) {
    const auto* found = part(*item);
    found == nullptr ? array.add(std::nullopt) : array.add(std::invoke(get, *found));
  }
  return array.literal_or_null();
}

template <class Value>
const Value* pointer(const std::optional<Value>& value) {
  return value ? &*value : nullptr;
}

inline std::optional<std::string_view> or_null(const std::string& text) {
  return text.empty() ? std::nullopt : std::optional<std::string_view>(text);
}

}  // namespace db
