#include "server/seal/totals_check.h"

#include <algorithm>
#include <cmath>

#include <fmt/core.h>

#include "base/text.h"
#include "db/seal/totals.h"
#include "sts/amount.h"

namespace server {
namespace {

constexpr std::array<std::int64_t, 3> kBlockMinutes{15, 180, 1'440};
constexpr std::size_t kMostWrongBlocks = 100;
/// Well below 2^128, and far above what rounding adds to a sum of amounts.
constexpr double kMostRounding = 1e37;
/// Where an IDRecord has its supply group.
constexpr std::size_t kSgcOffset = 26;
constexpr std::size_t kSgcDigits = 6;
constexpr std::uint32_t kAmountFieldMask = 0xFFFFF;

/// The places of the fields that a sale's totals depend on.
struct SaleFields {
  static std::size_t of(std::string_view name) {
    const auto names = seal::field_names(seal::Kind::kRequest);
    return static_cast<std::size_t>(std::ranges::find(names, name) - names.begin());
  }

  std::size_t at = of("at"), user_id = of("user_id"), outcome = of("outcome"), operation = of("operation"),
              call = of("call"), sgc = of("sgc"), meter = of("meter"), to_meter = of("to_meter"),
              subclass = of("subclass"), field = of("field"), purpose = of("purpose");
};

std::int64_t number_or_none(std::string_view text) {
  return base::parse_number<std::int64_t>(text).value_or(-1);
}

std::string_view unless_null(std::string_view first, std::string_view otherwise) {
  return first == seal::kNullField ? otherwise : first;
}

}  // namespace

std::size_t TotalsCheck::HashOfBlock::operator()(const Block& block) const {
  std::size_t hash = block.operation * 31 + block.purpose;
  for (const std::int64_t part :
       {block.starts.time_since_epoch().count(), block.minutes, block.user_id, block.sgc, block.subclass})
    hash = hash * 1'000'003 + static_cast<std::size_t>(part);
  return hash;
}

TotalsCheck::TotalsCheck(db::BlockingSession& session, db::CheckedPeriod period,
                         const std::optional<seal::Pruned>& pruned, SealVerdict& verdict)
    : session_(session), period_(period), verdict_(verdict) {
  if (pruned && period.from < pruned->before) {
    pruned_ = pruned;
    period_.from = pruned->before;
  }
  const std::optional<seal::RowId> cursor = db::sales_cursor(session);
  if (!cursor) wrong("sales_cursor should have one row, with an id");
  cursor_ = cursor.value_or(seal::RowId{});
  db::copy_totals(session, period_);
}

void TotalsCheck::take(const seal::Entry& entry, const seal::RowId& id, Age age) {
  static const SaleFields kAt;
  const seal::LineFields fields = seal::split_fields(entry.bytes());
  const std::optional<seal::Instant> at = seal::parse_instant(fields[kAt.at]);
  if (fields[kAt.outcome] != "issued" || !at) return;
  const bool is_counted = id < cursor_;
  const bool is_in_pruned_day = pruned_ && *at < pruned_->before;
  verdict_.has_unsettled_sales |=
      (!is_counted || age == Age::kUnsealed) && (!period_.until || *at < *period_.until);
  if (is_in_pruned_day ? is_counted == (age == Age::kBeforePruning) : !is_counted) return;
  if (is_counted) subtract_stored(seal::time_of_id(id));

  const std::string_view operation = unless_null(fields[kAt.operation], fields[kAt.call]);
  const std::string_view card = unless_null(fields[kAt.to_meter], fields[kAt.meter]);
  const auto field = base::parse_number<std::uint32_t>(fields[kAt.field]);
  const sts::Units units =
      operation == "issueCreditToken" && field ? sts::decode_amount(*field & kAmountFieldMask) : 0;
  Block block{
      .user_id = number_or_none(fields[kAt.user_id]),
      .sgc = number_or_none(card.size() > kSgcOffset ? card.substr(kSgcOffset, kSgcDigits) : fields[kAt.sgc]),
      .subclass = number_or_none(fields[kAt.subclass]),
      .operation = place_of(operation),
      .purpose = place_of(fields[kAt.purpose].empty() ? "sale" : unless_null(fields[kAt.purpose], "sale"))};
  const auto midnight = std::chrono::floor<std::chrono::days>(*at);
  for (const std::int64_t minutes : kBlockMinutes) {
    const std::chrono::minutes length(minutes);
    block.minutes = minutes;
    block.starts = midnight + (*at - midnight) / length * length;
    if (is_in_pruned_day) {
      Difference& correction = corrections_[block];
      correction.sales += is_counted ? -1 : 1;
      correction.units += static_cast<unsigned __int128>(is_counted ? -units : units);
    } else if (period_.from <= block.starts && (!period_.until || block.starts + length <= *period_.until)) {
      add(block, {1, static_cast<unsigned __int128>(units), static_cast<double>(units)});
    }
  }
}

void TotalsCheck::subtract_stored(seal::Instant until) {
  while (has_more_stored_ && stored_until_ <= until) {
    const std::optional<std::string_view> line = session_.next_line();
    has_more_stored_ = line.has_value();
    if (!line) return;
    const seal::LineFields fields = seal::split_fields(*line);
    const auto [minutes, starts, user_id, sgc, operation, subclass, sales, units] =
        std::tuple(fields[0], fields[1], fields[2], fields[3], fields[4], fields[5], fields[6], fields[7]);
    const std::optional<seal::Instant> time = seal::parse_instant(starts);
    const std::string_view digits = units.substr(units.starts_with('-') ? 1 : 0);
    if (!time || *time != std::chrono::floor<std::chrono::seconds>(*time) || !base::is_digits(digits) ||
        !base::is_digits(sales) || sales == "0") {
      wrong(fmt::format("a row is malformed: {}", base::quote(*line)));
      continue;
    }
    Difference stored{-number_or_none(sales)};
    const int sign = units.starts_with('-') ? 1 : -1;
    for (const char digit : digits) {
      stored.units = 10 * stored.units + static_cast<unsigned __int128>(sign * (digit - '0'));
      stored.roughly = 10 * stored.roughly + sign * (digit - '0');
    }
    stored_until_ = *time;
    add({std::chrono::floor<std::chrono::seconds>(*time), number_or_none(minutes), number_or_none(user_id),
         number_or_none(sgc), number_or_none(subclass), place_of(operation), place_of(fields[8])},
        stored);
  }
}

void TotalsCheck::add(const Block& block, const Difference& more) {
  const auto place = differences_.try_emplace(block).first;
  Difference& sum = place->second;
  sum.sales += more.sales;
  sum.units += more.units;
  sum.roughly += more.roughly;
  if (sum.sales == 0 && sum.units == 0 && std::abs(sum.roughly) < kMostRounding) differences_.erase(place);
}

std::size_t TotalsCheck::place_of(std::string_view word) {
  const auto place = static_cast<std::size_t>(std::ranges::find(words_, word) - words_.begin());
  if (place == words_.size()) words_.emplace_back(word);
  return place;
}

void TotalsCheck::check_pruned_days() {
  std::vector<db::TotalsCorrection> corrections;
  corrections.reserve(corrections_.size());
  for (const auto& [block, sum] : corrections_) {
    corrections.push_back({block.starts, block.minutes, block.user_id, block.sgc, block.subclass,
                           words_[block.operation], words_[block.purpose],
                           static_cast<std::int64_t>(sum.sales),
                           sts::to_decimal(static_cast<sts::Units>(sum.units))});
  }
  if (db::hash_of_totals(session_, *pruned_, corrections) != pruned_->totals)
    wrong(fmt::format("those from before {:.10} are not as they were at pruning",
                      base::to_iso(pruned_->before)));
}

void TotalsCheck::finish() {
  subtract_stored(seal::Instant::max());
  if (pruned_) check_pruned_days();
  std::vector<Block> blocks;
  blocks.reserve(differences_.size());
  for (const auto& [block, difference] : differences_) blocks.push_back(block);
  std::ranges::sort(blocks);
  verdict_.found += blocks.size() - std::min(blocks.size(), kMostWrongBlocks);
  for (const Block& block : std::span(blocks).first(std::min(blocks.size(), kMostWrongBlocks))) {
    const Difference& difference = differences_.at(block);
    wrong(fmt::format(
        "in the {} minutes from {}, for user {} and supply group {}, the ledger's {} ({}) less the "
        "totals' is {} sales and {:.15g} units",
        block.minutes, base::to_iso(block.starts), block.user_id, block.sgc, words_[block.operation],
        words_[block.purpose], difference.sales, difference.roughly));
  }
}

void TotalsCheck::wrong(std::string detail) { verdict_.add({SealFinding::Kind::kTotals, std::move(detail)}); }

}  // namespace server
