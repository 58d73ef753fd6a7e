#include <algorithm>

#include <fmt/core.h>

#include "base/text.h"
#include "cli/client/download.h"
#include "cli/client/period_options.h"
#include "cli/print.h"
#include "cli/subcommands.h"
#include "db/purposes.h"

namespace cli {
namespace {

using base::Json;

struct ReportOptions {
  ClientOptions client;
  CsvOptions csv;
  PeriodOptions period;
  Query query;
};

/// So that the digits of counts and amounts stand under each other.
void align_right(std::vector<Row>& rows, std::size_t column) {
  std::size_t width = 0;
  for (const Row& row : rows) width = std::max(width, row[column].size());
  for (Row& row : rows) row[column].insert(0, width - row[column].size(), ' ');
}

void print_sales(const Json& report) {
  if (report["rows"].items().empty()) {
    fmt::print("Nothing was issued.\n");
    return;
  }
  const std::string by = report["by"].text();
  const Json::Array& lines = report["rows"].items();
  const bool has_purposes = !lines.front()["purpose"].is_null();
  const bool has_deductions = std::ranges::any_of(lines, [](const Json& line) {
    return !line["voids"].is_null() && (line["voids"].text() != "0" || line["repeats"].text() != "0");
  });
  std::vector<std::string> columns{"user", "sgc", "kind", "count", "amount", "unit"};
  if (has_deductions) columns.insert(columns.end() - 1, {"voids", "voided", "repeats", "repeated", "net"});
  if (has_purposes) columns.insert(columns.begin() + 2, "purpose");
  std::vector<Row> rows{{base::to_upper(by)}};
  for (const std::string& column : columns) rows.front().push_back(base::to_upper(column));
  const auto add = [&](const std::string& period, const Json& line) {
    Row& row = rows.emplace_back(Row{period});
    for (const std::string& column : columns) row.push_back(line[column].text());
  };
  for (const Json& line : lines) add(line["period"].text(), line);
  add("", Json());
  for (const Json& line : report["totals"].items()) add("Total", line);
  for (std::size_t column = has_purposes ? 5 : 4; column < columns.size(); ++column)
    align_right(rows, column);
  print_table(rows);
  fmt::print("\nThe time zone is {}.\n", base::printable(report["timeZone"].text()));
  if (has_deductions)
    fmt::print("NET is the amount less what is voided or repeated. A voided token still works.\n");
}

void report_sales(const ReportOptions& options) {
  const bool wants_csv = options.csv.is_wanted(options.client);
  const net::HttpRequest request =
      options.period.get(options.query, {"reports", wants_csv ? "sales.csv" : "sales"});
  HttpClient client(options.client.settings());
  if (wants_csv) return save_download(client, request, options.csv.file);
  const Json report = client.call(request);
  options.client.json ? print_json(report) : print_sales(report);
}

void declare_sales(Command command) {
  ReportOptions& options = command.runs(report_sales);
  auto& terms = options.query.terms;
  options.period.declare(command, options.query, "The period of a row [day]",
                         "Such as Africa/Nairobi [the server's reports.time_zone]");
  command.option("--user", "NAME", terms["user"], "Only this user's sales");
  command.option("--sgc", "SGC", terms["sgc"], "Only this supply group's");
  command.option("--purpose", terms["purpose"], "Only those made for this")
      .one_of({db::kPurposes.begin(), db::kPurposes.end()});
  command.option("--split", "LIST", terms["split"],
                 "What else has rows of its own: user, sgc, purpose or none [user,sgc]");
  command.flag("--imported", options.query.flags["imported"],
               "Count the imported sales in place of the ledger's");
  options.csv.declare(command);
  options.client.declare(command);
  command.footer("A month's sales by vendor: stsvend report --month 2026-03 --by month --split user");
}

}  // namespace

void add_report(Command program) {
  Command command = program.subcommand("report", "Total the sales by day or month, user and supply group");
  declare_sales(command);
  declare_sales(command.subcommand("sales", "The same as `stsvend report`"));
}

}  // namespace cli
