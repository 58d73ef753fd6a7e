#include "cli/module/report.h"

#include <algorithm>

#include <fmt/core.h>

#include "cli/print.h"
#include "sts/module/status.h"
#include "sts/module/sts04a.h"

namespace cli::module {
namespace {

std::string to_text(const base::Json& value) {
  if (const bool* flag = value.as<bool>()) return *flag ? "yes" : "no";
  return value.text().empty() ? "-" : value.text();
}

std::string to_label(std::string_view name) {
  std::string label(name);
  std::ranges::replace(label, '_', ' ');
  return label;
}

}  // namespace

base::Json time_or_null(const std::optional<base::UtcSecond>& time) {
  return time ? base::Json(base::to_iso(*time)) : base::Json();
}

std::string_view api_name(hsm::Api api) { return api == hsm::Api::kSts6 ? "sts6" : "sts04a"; }

std::string status_name(hsm::Api api, int status) {
  return api == hsm::Api::kSts6 ? to_string(static_cast<sts::Status>(status))
                                : to_string(static_cast<sts::sts04a::Status>(status));
}

void print_record(const Record& record, bool as_json) {
  if (as_json) return fmt::print("{}\n", base::Json(record).dump());
  std::vector<Row> rows;
  for (const auto& [name, value] : record) rows.push_back({to_label(name), to_text(value)});
  print_table(rows);
}

void print_records(const std::vector<Record>& records, bool as_json, std::string_view if_none) {
  if (as_json) return fmt::print("{}\n", base::Json::of(records).dump());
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
