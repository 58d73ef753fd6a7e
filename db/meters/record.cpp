#include "db/meters/record.h"

#include <fmt/core.h>

#include "base/text.h"

namespace db {

bool has_same_key(const sts::Meter& one, const sts::Meter& other) {
  return one.pan == other.pan && one.ea == other.ea && one.key == other.key && one.ti == other.ti;
}

sts::Meter read_meter_columns(const Row& row) {
  return {row.pan(),
          sts::to_ea(row.number("ea")),
          sts::Tct(row.number("tct")),
          {sts::Sgc(row.number("sgc")), sts::Krn(row.number("krn"))},
          sts::Ti(row.number("ti")),
          sts::DateOfExpiry::parse(fmt::format("{:04}", row.number("doe")))};
}

MeterRecord read_record(const Row& row) {
  return {read_meter_columns(row),      sts::Ken(row.number("ken")),      row.flag("allow_krn_update"),
          row.flag("allow_ken_update"), row.flag("allow_3kct"),           row.integer("revision"),
          row.time("changed_at"),       row.optional_text("block_reason")};
}

int doe_number(const sts::DateOfExpiry& doe) { return base::parse_number<int>(doe.digits()).value(); }

}  // namespace db
