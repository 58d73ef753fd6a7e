#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <utility>
#include <variant>
#include <vector>

// What `stsvend module` found, printed for a person or as JSON.

namespace cli::module {

/// std::monostate is JSON's null.
using Value = std::variant<std::monostate, bool, std::int64_t, std::string>;
using Record = std::vector<std::pair<std::string_view, Value>>;

/// A line for each field.
void print_record(const Record& record, bool as_json);

/// A row for each record. `if_none` stands in for an empty table.
void print_records(const std::vector<Record>& records, bool as_json, std::string_view if_none);

}  // namespace cli::module
