#include "cli/client/meter_options.h"

#include <fmt/core.h>

#include "base/text.h"
#include "cli/client/http_client.h"
#include "sts/meter.h"

namespace cli {
namespace {

constexpr std::size_t kShortestRecord = 25;  // far longer than a mistyped PAN

}  // namespace

void MeterOptions::declare(Command command) {
  command.option("--meter,--drn", "NUMBER", meter, "The meter's number, or its 35-digit IDRecord").required();
  command.option("--sgc", sgc,
                 "Its supply group code; without this or an IDRecord, the meter's record is used");
  command.option("--krn", krn, "Its key revision number [1]");
  command.option("--ti", ti, "Its tariff index [1]");
  command.option("--ea", ea, "Its encryption algorithm, 7 or 11 [11]");
  command.option("--tct", tct, "Its token carrier type: 1 for a card, 2 for a keypad [2]");
  command.option("--ken", ken, "Its key expiry number [255]");
}

server::MeterConfig MeterOptions::config() const {
  const std::string typed = base::without_grouping(meter);
  sts::Meter card{.tct = sts::Tct(2), .ti = sts::Ti(1)};
  if (typed.size() >= kShortestRecord) {
    card = sts::parse_meter_record(typed, base::utc_now());
  } else if (!sgc) {
    if (!krn && !ti && !ea && !tct && !ken) return {.drn = typed, .is_by_number = true};
    throw std::runtime_error(
        "Give the meter's supply group as --sgc, or its IDRecord as --meter. To go by its record, give only "
        "its number.");
  }
  return {.drn = typed.size() >= kShortestRecord ? std::string(card.pan.drn()) : typed,
          .ea = ea.value_or(static_cast<int>(card.ea)),
          .tct = tct.value_or(card.tct.value()),
          .sgc = sgc.value_or(card.key.sgc.value()),
          .krn = krn.value_or(card.key.krn.value()),
          .ti = ti.value_or(card.ti.value()),
          .ken = ken.value_or(255),
          .doe = card.doe.digits()};
}

base::Json MeterOptions::call(const ClientOptions& client, net::HttpRequest request) const {
  try {
    return call_api(client, std::move(request));
  } catch (const ApiError& error) {
    if (error.code() != "EMeter.NotFound") throw;
    throw ApiError(
        error.code(),
        fmt::format("Meter {} has no record. Give its supply group as --sgc or its IDRecord as --meter, or "
                    "add a record with `stsvend meters set`.",
                    base::printable(meter)));
  }
}

void MeterOptions::tell_assumptions() const {
  if (!sgc || base::without_grouping(meter).size() >= kShortestRecord) return;
  std::vector<std::string> assumed;
  if (!krn) assumed.emplace_back("KRN 1 (--krn)");
  if (!ti) assumed.emplace_back("TI 1 (--ti)");
  if (!ea) assumed.emplace_back("EA 11 (--ea)");
  if (!assumed.empty()) fmt::print(stderr, "Assuming that the meter has {}.\n", base::join(assumed, ", "));
}

}  // namespace cli
