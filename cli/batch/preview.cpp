#include "cli/batch/preview.h"

#include <algorithm>
#include <cmath>

#include "cli/batch/output.h"
#include "cli/client/receipt.h"
#include "sts/transfer.h"

namespace cli::batch {
namespace {

constexpr std::size_t kRowsPreviewed = 5;
constexpr std::size_t kMostOddRowsNamed = 10;
/// A slipped digit or decimal point makes an amount this many times as large.
constexpr int kTimesUsual = 10;
constexpr double kMuchRounding = 1.1;

std::string key_of(const Job& job) {
  const sts::Meter& meter = job.listed.meter;
  if (job.is_by_number) return "by its record";
  return fmt::format("{} TI {} EA {}", to_string(meter.key), meter.ti.value(), static_cast<int>(meter.ea));
}

/// Returns empty text for a row that keeps its key.
std::string change_in(const Answer& answer) {
  if (const base::Json& to = answer.advice(); !to.is_null())
    return fmt::format("Key change to {:0>6}/{} TI {}", to["toSgc"].text(), to["toKrn"].text(),
                       to["toTi"].text());
  return answer.reply.is_null() && answer.job.to ? "Key change" : "";
}

/// Returns empty text for a row that asks only for a key change.
std::string token_in(const Job& job) {
  if (const auto* credit = job.credit())
    return credit_in_words(credit->subclass, sts::Transfer::credit(credit->subclass, credit->amount).units());
  if (const auto* asked = std::get_if<server::Request::Management>(&job.operation))
    return describe(sts::Transfer::management(asked->subclass, asked->amount));
  if (const auto* asked = std::get_if<server::Request::SetControl>(&job.operation))
    return describe(sts::Transfer::set_control(asked->is_flag, asked->index, asked->value));
  return "";
}

/// As in "2 rows have no credit: rows 3, 9".
void print_rows_that(std::string_view have, std::vector<std::int32_t> rows) {
  if (rows.empty()) return;
  std::ranges::sort(rows);
  std::vector<std::string> named(std::min(rows.size(), kMostOddRowsNamed));
  for (std::size_t at = 0; at < named.size(); ++at) named[at] = std::to_string(rows[at]);
  fmt::print(stderr, "Warning: {} {} {}: {} {}{}.\n", counted(std::ssize(rows), "row"),
             rows.size() == 1 ? "has" : "have", have, rows.size() == 1 ? "row" : "rows",
             base::join(named, ", "), rows.size() > named.size() ? " and more" : "");
}

}  // namespace

void Preview::add(const Answer& answer) {
  const Job& job = answer.job;
  if (answer.is_replay()) {
    ++other_rows_["Nothing new, but the tokens that the reference has"];
    return;
  }
  const std::string change = change_in(answer);
  if (++rows_ <= std::int64_t{kRowsPreviewed}) {
    const std::string token = token_in(job);
    first_rows_.push_back({std::to_string(job.row), std::string(job.listed.meter.pan.drn()), key_of(job),
                           change + (change.empty() || token.empty() ? "" : ", then ") + token});
  }
  if (!change.empty()) ++other_rows_[change];
  if (const server::Request::Credit* credit = job.credit()) {
    const sts::Units units = sts::Transfer::credit(credit->subclass, credit->amount).units();
    kinds_[credit->subclass].total += units;
    if (credit->amount > 0 && static_cast<double>(units) > kMuchRounding * credit->amount)
      rounded_rows_.push_back(static_cast<std::int32_t>(job.row));
    kinds_[credit->subclass].credits.push_back(
        {static_cast<float>(units), static_cast<std::int32_t>(job.row)});
  } else if (const std::string token = token_in(job); !token.empty()) {
    ++other_rows_[token];
  }
}

void Preview::print() const {
  constexpr std::size_t kMostOtherKinds = 20;
  std::vector<Row> table{{"ROW", "METER", "KEY", "TOKENS"}};
  table.insert(table.end(), first_rows_.begin(), first_rows_.end());
  if (rows_ > 0) {
    fmt::print(stderr, "{} to get:\n",
               std::ssize(first_rows_) < rows_ ? "The first rows are"
               : rows_ == 1                    ? "The row is"
                                               : "The rows are");
    print_table(table, "  ", stderr);
  }
  std::vector<Row> totals;
  totals.reserve(kinds_.size() + other_rows_.size());
  for (const auto& [subclass, kind] : kinds_)
    totals.push_back({credit_in_words(subclass, kind.total), counted(std::ssize(kind.credits), "row")});
  for (const auto& [what, rows] : other_rows_) totals.push_back({what, counted(rows, "row")});
  if (const std::size_t most = kinds_.size() + kMostOtherKinds; totals.size() > most) {
    totals[most] = {
        fmt::format("{} more", counted(std::ssize(totals) - static_cast<std::int64_t>(most), "kind"))};
    totals.resize(most + 1);
  }
  fmt::print(stderr, "In all:\n");
  print_table(totals, "  ", stderr);
  for (const auto& [subclass, kind] : kinds_) print_odd_rows(subclass, kind.credits);
  print_rows_that("credit that is rounded up by over 10%, to the least step of a token", rounded_rows_);
}

void Preview::print_odd_rows(std::int64_t subclass, std::deque<Credit> credits) {
  std::ranges::sort(credits, {}, &Credit::units);
  const auto rows_in = [](auto first, const auto& last) {
    std::vector<std::int32_t> rows;
    for (; first != last; ++first) rows.push_back(first->row);
    return rows;
  };
  const auto first_paid = std::ranges::upper_bound(credits, 0.0F, {}, &Credit::units);
  const auto first_zero = std::ranges::lower_bound(credits, 0.0F, {}, &Credit::units);
  print_rows_that(fmt::format("zero credit, {}", credit_in_words(subclass, 0)),
                  rows_in(first_zero, first_paid));
  if (first_paid == credits.end()) return;
  const float median = first_paid[(credits.end() - first_paid - 1) / 2].units;
  const auto in_words = [&](float units) {
    return credit_in_words(subclass, static_cast<sts::Units>(units));
  };
  const std::string usual = in_words(median);
  const std::string usual_without_kind = usual.substr(usual.find(' ') + 1);
  print_rows_that(
      fmt::format("credit far above the rest, up to {} where the median is {}",
                  in_words(credits.back().units), usual_without_kind),
      rows_in(std::ranges::lower_bound(credits, median * kTimesUsual, {}, &Credit::units), credits.end()));
}

}  // namespace cli::batch
