#include "cli/ledger/sale_list.h"

#include "cli/ledger/saved_feed.h"
#include "cli/print.h"
#include "config/time_zone.h"
#include "documents/lists/sale_row.h"

namespace cli {
namespace {

using base::Json;
using documents::lists::DateOrder;
using documents::lists::SaleRow;

/// Turns a sheet's rows into those of the API.
class SaleRows {
 public:
  explicit SaleRows(const SaleList& list) : list_(list) {
    if (!list.date_order.empty())
      order_ = list.date_order == "dmy" ? DateOrder::kDayFirst : DateOrder::kMonthFirst;
    if (!list.time_zone) return;
    zone_ = config::TimeZone::find(*list.time_zone);
    if (!zone_) {
      throw std::runtime_error(fmt::format("--time-zone is {}; give UTC, or a place such as Africa/Nairobi.",
                                           base::quote(*list.time_zone)));
    }
  }

  Json read(const documents::lists::Sheet& sheet) {
    const SaleRow sale = read_sale_row(sheet, order_);
    const sts::Meter& meter = sale.meter;
    Json row = Json::Object{{"row", sheet.row().number},        {"drn", meter.pan.drn()},
                            {"ea", static_cast<int>(meter.ea)}, {"sgc", meter.key.sgc.value()},
                            {"krn", meter.key.krn.value()},     {"ti", meter.ti.value()}};
    if (meter.tct.value() != 2) row.set("tct", meter.tct.value());
    if (sale.token) row.set("tokenDec", sale.token->decimal());
    if (sale.tid) row.set("tid", *sale.tid);
    if (sale.time) row.set("at", base::to_iso(moment_of(sale)));
    if (sale.credit)
      row.set("subclass", sale.credit->subclass).set("transferAmount", sale.credit->transfer_amount);
    for (const char* field : {"purpose", "reference"}) {
      if (!sheet[field].empty()) row.set(field, sheet[field]);
    }
    if (sale.to_sgc || sale.to_krn || sale.to_ti || sale.to_ken) {
      row.set(
          "newConfig",
          Json::Object{
              {"toSgc", sale.to_sgc}, {"toKrn", sale.to_krn}, {"toTi", sale.to_ti}, {"toKen", sale.to_ken}});
    } else if (!sale.key_change.empty()) {
      throw std::runtime_error(
          "it has the tokens of a key change, but no to_sgc, to_krn or to_ti to say where that leads.");
    }
    if (!sale.key_change.empty())
      row.set("keyChange", Json::of(sale.key_change, std::mem_fn(&sts::Token::decimal)));
    return row;
  }

 private:
  /// A time that stands for the TID must be beyond doubt. One that only dates its sale need not be.
  base::UtcSecond moment_of(const SaleRow& sale) {
    const auto [shown, is_absolute, has_time_of_day] = *sale.time;
    const bool is_change_alone =
        !sale.token && !sale.credit && (sale.to_sgc || sale.to_krn || sale.to_ti || sale.to_ken);
    const bool gives_tid = !sale.tid && (!sale.token || list_.is_unchecked) && !is_change_alone;
    if (gives_tid && !has_time_of_day)
      throw std::runtime_error("it has only a date, which does not tell its TID.");
    if (is_absolute) return shown;
    if (zone_) return zone_->moment_of(std::chrono::local_seconds(shown.time_since_epoch()));
    if (gives_tid)
      throw std::runtime_error("its time has no offset, and stands for its TID. Give --time-zone.");
    if (!std::exchange(has_warned_, true))
      fmt::print(stderr,
                 "Warning: times without an offset are taken as UTC. For another zone, give --time-zone.\n");
    return shown;
  }

  const SaleList& list_;
  DateOrder order_ = DateOrder::kUnknown;
  std::optional<config::TimeZone> zone_;
  bool has_warned_ = false;
};

Json row_of_fed_sale(const Json& sale, std::int64_t line) {
  Json row = Json().set("row", line);
  for (const auto& [name, value] : sale["meterConfig"].members()) row.set(name, value);
  for (const char* name :
       {"id", "at", "tid", "subclass", "transferAmount", "purpose", "reference", "newConfig"}) {
    if (!sale[name].is_null()) row.set(name, sale[name]);
  }
  if (!sale["tid"].is_null() && sale["call"].text() != "issueCreditToken") row.set("isManagement", true);
  return row;
}

void read_feed(SavedFeed& feed, const std::function<void(Json)>& take) {
  std::map<std::string, std::int64_t> passed_over;
  while (const std::optional<Json> entry = feed.next()) {
    const std::string type = (*entry)["type"].text();
    if (type != "sale") {
      ++passed_over[type == "record" ? "change to a record" : type];
    } else if ((*entry)["call"].text() == "issueDitkChangeTokens") {
      ++passed_over["key change from the factory's key"];
    } else if (!(*entry)["meterConfig"].is_null()) {
      take(row_of_fed_sale(*entry, feed.line()));
    }
  }
  for (const auto& [what, count] : passed_over) {
    fmt::print(stderr, "Warning: a {} is not imported, and the feed has {}. Make any that were lost again.\n",
               base::printable(what), count);
  }
}

}  // namespace

void SaleList::declare(Command command) {
  source.declare(command);
  declare_defaults(command, defaults);
  command.option("--time-zone", "ZONE", time_zone,
                 "That of times which have no offset, such as Africa/Nairobi");
  command.option("--date-order", date_order, "For dates such as 03/04/2026").one_of({"dmy", "mdy"});
  command.flag("--unchecked", is_unchecked,
               "Have no module read a token whose row has a time; for a slow module");
}

void SaleList::read(const std::function<void(Json)>& take, batch::Faults& faults) const {
  if (!is_regular_file(source.file))
    throw std::runtime_error(source.file.string() + " is not a file. Save the list as one.");
  if (SavedFeed feed(source.file); feed.is_json()) return read_feed(feed, take);
  SaleRows rows(*this);
  documents::lists::Sheet sheet =
      source.open({documents::lists::Intent::Task::kHistory, defaults}, "imported");
  print_columns(sheet);
  while (next_meter_row(sheet)) {
    std::optional<Json> row;
    try {
      row = rows.read(sheet);
    } catch (const std::runtime_error& error) {
      faults.add(sheet.row().number, error.what());
    }
    if (row) take(std::move(*row));
  }
}

}  // namespace cli
