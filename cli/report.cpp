#include <fmt/core.h>

#include "base/text.h"
#include "base/utc.h"
#include "cli/client/download.h"
#include "cli/print.h"
#include "cli/subcommands.h"

namespace cli {
namespace {

using base::Json;

struct ReportOptions {
  ClientOptions client;
  CsvOptions csv;
  std::optional<std::string> month;
  Query query;
};

void add_month(const std::string& month, net::HttpRequest& request) {
  const std::optional<base::UtcSecond> first = base::parse_utc(month + "-01");
  if (!first)
    throw std::runtime_error(fmt::format("--month is {}; give one such as 2026-03.", base::quote(month)));
  const std::chrono::year_month_day date(std::chrono::floor<std::chrono::days>(*first));
  request.query["from"] = month;
  request.query["until"] = base::to_iso(std::chrono::sys_days(date + std::chrono::months(1))).substr(0, 10);
}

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
  std::vector<Row> rows{{base::to_upper(by), "USER", "SGC", "KIND", "COUNT", "AMOUNT", "UNIT"}};
  const auto add = [&](const std::string& period, const Json& line) {
    rows.push_back({period, line["user"].text(), line["sgc"].text(), line["kind"].text(),
                    line["count"].text(), line["amount"].text(), line["unit"].text()});
  };
  for (const Json& line : report["rows"].items()) add(line["period"].text(), line);
  add("", Json());
  for (const Json& line : report["totals"].items()) add("Total", line);
  align_right(rows, 4);
  align_right(rows, 5);
  print_table(rows);
  fmt::print("\nThe time zone is {}.\n", base::printable(report["timeZone"].text()));
}

void report_sales(const ReportOptions& options) {
  const bool wants_csv = options.csv.is_wanted(options.client);
  net::HttpRequest request = options.query.get({"reports", wants_csv ? "sales.csv" : "sales"});
  if (options.month) add_month(*options.month, request);
  HttpClient client(options.client.settings());
  if (wants_csv) return save_download(client, request, options.csv.file);
  const Json report = client.call(request);
  options.client.json ? print_json(report) : print_sales(report);
}

void declare_sales(Command command) {
  ReportOptions& options = command.runs(report_sales);
  auto& terms = options.query.terms;
  const Argument from = command.option("--from", "TIME", terms["from"], "The first date or time");
  const Argument until = command.option("--until", "TIME", terms["until"], "The date or time after the last");
  const Argument month = command.option("--month", "MONTH", options.month, "Or this month, such as 2026-03")
                             .excludes(from)
                             .excludes(until);
  command.option("--last", "COUNT", terms["last"], "Or so many days or months, up to the present")
      .excludes(from)
      .excludes(until)
      .excludes(month);
  command.option("--user", "NAME", terms["user"], "Only this user's sales");
  command.option("--sgc", "SGC", terms["sgc"], "Only this supply group's");
  command.option("--by", terms["by"], "The period of a row [day]").one_of({"day", "month"});
  command.option("--split", "LIST", terms["split"],
                 "What else has rows of its own: user, sgc or none [user,sgc]");
  command.option("--time-zone", "ZONE", terms["timeZone"],
                 "Such as Africa/Nairobi [the server's reports.time_zone]");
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
