#include "server/http/meter_config.h"

#include <algorithm>
#include <array>

#include "sts/meter_pan.h"
#include "sts/refusal.h"

namespace server {
namespace {

MeterConfig read_config(const Fields& meter, std::string drn, bool is_by_number) {
  MeterConfig config{.drn = std::move(drn), .is_by_number = is_by_number};
  if (!is_by_number) {
    config.ea = meter.whole("ea");
    config.tct = meter.whole("tct");
    config.sgc = meter.whole("sgc");
    config.krn = meter.whole("krn");
    config.ti = meter.whole("ti");
    config.ken = meter.whole("ken");
    config.doe = meter.text_or("doe", "0000");
  }
  if (meter.has("newConfig")) config.new_config = read_amendment(meter, is_by_number);
  config.allow_krn_update = meter.flag_or("allowKrnUpdate", true);
  config.allow_ken_update = meter.flag_or("allowKenUpdate", true);
  config.allow_three_tokens = meter.flag_or("allow3Kct", false);
  return config;
}

}  // namespace

MeterConfig read_meter(const Fields& body) {
  if (body.has("drn") == body.has("meterConfig")) {
    throw sts::Refusal(sts::Fault::kParamRange, "{}",
                       body.has("drn")
                           ? "Give drn or meterConfig, but not both."
                           : "meterConfig is missing; give an object, or drn to go by the meter's record.");
  }
  MeterConfig config{.is_by_number = true};
  if (body.has("drn")) {
    config.drn = body.ungrouped("drn");
  } else {
    const Fields meter = body.object("meterConfig");
    const bool is_by_number =
        std::ranges::none_of(std::array{"ea", "tct", "sgc", "krn", "ti", "ken", "doe"},
                             [&](std::string_view name) { return meter.mentions(name); });
    config = read_config(meter, meter.ungrouped("drn"), is_by_number);
  }
  if (!body.flag_or("autoKeyChange", true)) config.allow_krn_update = config.allow_ken_update = false;
  return config;
}

Amendment read_amendment(const Fields& parent, bool is_by_number) {
  if (is_by_number && !parent.has("newConfig")) return {};
  const Fields to = parent.object("newConfig");
  const auto part = [&](std::string_view name) {
    return is_by_number ? to.optional(&Fields::whole, name) : to.whole(name);
  };
  return {part("toSgc"), part("toKrn"), part("toTi")};
}

MeterConfig read_config_to_keep(const Fields& body, const std::string& drn) {
  const Fields meter = body.object("meterConfig");
  const sts::MeterPan pan = sts::MeterPan::parse(drn);
  if (meter.has("drn") && sts::MeterPan::parse(meter.ungrouped("drn"), "meterConfig.drn") != pan) {
    throw sts::Refusal(sts::Fault::kParamRange, "meterConfig.drn is not meter {}, which the path names.",
                       pan.drn());
  }
  return read_config(meter, drn, false);
}

}  // namespace server
