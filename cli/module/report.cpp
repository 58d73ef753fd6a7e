#include "cli/module/report.h"

#include <algorithm>

#include <fmt/core.h>

#include "base/json.h"
#include "cli/table.h"

namespace cli::module {
namespace {

base::Json to_json(const Record& record) {
  base::Json object = base::Json::Object();
  for (const auto& [name, value] : record) {
    base::Json field;
    if (const auto* flag = std::get_if<bool>(&value)) field = *flag;
    if (const auto* number = std::get_if<std::int64_t>(&value)) field = *number;
    if (const auto* text = std::get_if<std::string>(&value)) field = *text;
    object.set(std::string(name), field);
  }
  return object;
}

std::string to_text(const Value& value) {
  if (const auto* flag = std::get_if<bool>(&value)) return *flag ? "yes" : "no";
  if (const auto* number = std::get_if<std::int64_t>(&value)) return std::to_string(*number);
  const auto* text = std::get_if<std::string>(&value);
  return text == nullptr || text->empty() ? "-" : *text;
}

std::string to_label(std::string_view name) {
  std::string label(name);
  std::ranges::replace(label, '_', ' ');
  return label;
}

}  // namespace

void print_record(const Record& record, bool as_json) {
  if (as_json) return fmt::print("{}\n", to_json(record).dump());
  std::vector<Row> rows;
  for (const auto& [name, value] : record) rows.push_back({to_label(name), to_text(value)});
  print_table(rows);
}

void print_records(const std::vector<Record>& records, bool as_json, std::string_view if_none) {
  if (as_json) return fmt::print("{}\n", base::Json::of(records, to_json).dump());
  if (records.empty()) return fmt::print("{}\n", if_none);
  std::vector<Row> rows(1);
  for (const auto& [name, value] : records.front()) rows.front().push_back(to_label(name));
  for (const Record& record : records) {
    Row& row = rows.emplace_back();
    for (const auto& [name, value] : record) row.push_back(to_text(value));
  }
  print_table(rows);
}

}  // namespace cli::module
