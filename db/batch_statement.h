#pragma once

#include <functional>

#include "db/values.h"

// Statements that take a batch of items as one array for each column.

namespace db {

/// One value of each item in a batch.
template <class Item, class Get>
Array column(const std::vector<Item*>& batch, Get get) {
  Array array;
  for (const Item* item : batch) array.add(std::invoke(get, *item));
  return array;
}

/// The same of a part that an item may lack, for which it is NULL.
template <class Item, class Part, class Get>
Array column(const std::vector<Item*>& batch, Part part, Get get) {
  Array array;
  for (const Item* item : batch) {
    const auto* found = part(*item);
    found == nullptr ? array.add(std::nullopt) : array.add(std::invoke(get, *found));
  }
  return array;
}

template <class Value>
const Value* pointer(const std::optional<Value>& value) {
  return value ? &*value : nullptr;
}

inline std::optional<std::string_view> or_null(const std::string& text) {
  return text.empty() ? std::nullopt : std::optional<std::string_view>(text);
}

/// A statement that reads each column as `unnest($1::type[])` in a select list. In a FROM clause each
/// unnest() would fill a store of its own, which costs more than an insert. Must outlive the Database.
class BatchStatement {
 public:
  explicit BatchStatement(std::string sql);

  template <class... Values>
  Statement with(std::size_t items, const Values&... values) const {
    if (items == 1) return Statement(for_one_.c_str(), without_array(values)...);
    return Statement(for_many_.c_str(), values...);
  }

 private:
  static const Parameter& without_array(const Array& array) { return array.first(); }
  static const auto& without_array(const auto& scalar) { return scalar; }

  std::string for_many_;
  std::string for_one_;  ///< with plain values, which PostgreSQL is much quicker to start on
};

}  // namespace db
