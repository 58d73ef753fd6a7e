#include "hsm_driver/link/address.h"

#include <set>

#include "base/text.h"
#include "hsm_driver/link/serial.h"
#include "sts/refusal.h"

namespace hsm {
namespace {

using LinkKind = LinkAddress::Kind;

constexpr int kEdpPort = 5100;
constexpr int kLongestTimeoutMs = 600'000;

[[noreturn]] void refuse(const LinkAddress& link, std::string_view fault) {
  throw sts::Refusal(sts::Fault::kSetting, "The link {} {}.", base::quote(link.text), fault);
}

int number_in(const LinkAddress& link, std::string_view name, std::string_view digits, int most) {
  const auto number = base::parse_number<int>(digits);
  if (number && *number >= 1 && *number <= most) return *number;
  refuse(link, fmt::format("has the {} {}; give a number from 1 to {}", name, base::quote(digits), most));
}

void read_device(LinkAddress& link, std::string_view path) {
  if (path.starts_with("///")) path.remove_prefix(2);
  if (!path.starts_with('/') || path.starts_with("//") || path.ends_with('/')) {
    refuse(link, "needs the full path of a device, as in serial:/dev/ttyUSB0");
  }
  link.device = path;
}

void read_host(LinkAddress& link, std::string_view place) {
  constexpr std::string_view kMend = "needs a host and a port, as in tcp://10.0.0.5:5100 or tcp://[::1]:5100";
  if (!place.starts_with("//")) refuse(link, kMend);
  place.remove_prefix(2);
  if (place.ends_with('/')) place.remove_suffix(1);

  const std::size_t colon = place.ends_with(']') ? std::string_view::npos : place.rfind(':');
  std::string_view host = place.substr(0, colon);
  const bool bracketed = host.starts_with('[') && host.ends_with(']');
  if (bracketed) host = host.substr(1, host.size() - 2);
  if (host.empty() || host.find_first_of(bracketed ? "[]/@ " : "[]/@ :") != std::string_view::npos) {
    refuse(link, kMend);
  }
  link.host = host;
  if (colon == std::string_view::npos && link.kind == LinkKind::kTcp) refuse(link, kMend);
  link.port =
      colon == std::string_view::npos ? kEdpPort : number_in(link, "port", place.substr(colon + 1), 65535);
}

void read_parameter(LinkAddress& link, std::string_view name, std::string_view value) {
  if (name == "api") {
    if (value != "sts6" && value != "sts04a") {
      refuse(link, fmt::format("has the api {}; give sts6 or sts04a", base::quote(value)));
    }
    link.api = value == "sts6" ? Api::kSts6 : Api::kSts04a;
  } else if (name == "firmware") {
    if (value != "vending" && value != "manufacturing") {
      refuse(link, fmt::format("has the firmware {}; give vending or manufacturing", base::quote(value)));
    }
    link.firmware = value == "vending" ? Firmware::kVending : Firmware::kManufacturing;
  } else if (name == "timeout_ms") {
    link.timeout = std::chrono::milliseconds(number_in(link, name, value, kLongestTimeoutMs));
  } else if (name == "baud" && link.kind == LinkKind::kSerial) {
    link.baud = base::parse_number<int>(value).value_or(0);
    if (!is_baud_rate(link.baud)) {
      refuse(link,
             fmt::format("has the baud rate {}; give one of {}", base::quote(value), list_baud_rates()));
    }
  } else {
    refuse(link,
           fmt::format("has the unknown parameter {}; it takes firmware, {}api and timeout_ms, joined by &",
                       base::quote(name), link.kind == LinkKind::kSerial ? "baud, " : ""));
  }
}

void read_parameters(LinkAddress& link, std::string_view query) {
  std::set<std::string_view> seen;
  for (const std::string_view parameter : base::split(query, '&')) {
    if (parameter.empty()) continue;
    const std::string_view name = parameter.substr(0, parameter.find('='));
    if (!seen.insert(name).second) refuse(link, fmt::format("gives {} twice", base::quote(name)));
    read_parameter(link, name, parameter.substr(std::min(name.size() + 1, parameter.size())));
  }
}

}  // namespace

LinkAddress LinkAddress::parse(std::string_view text) {
  text = base::trim(text);
  LinkAddress link{.text = std::string(text)};
  if (!base::is_printable_ascii(text)) refuse(link, "holds a character that is not printable ASCII");

  const std::string_view target = text.substr(0, text.find('?'));
  const std::string scheme = base::to_lower(target.substr(0, target.find(':') + 1));
  const std::string_view place = target.substr(scheme.size());
  if (scheme == "emulator:") {
    if (!place.empty()) refuse(link, "takes only parameters after emulator:, as in emulator:?api=sts04a");
  } else if (scheme == "serial:") {
    link.kind = LinkKind::kSerial;
    read_device(link, place);
  } else if (scheme == "tcp:" || scheme == "edp:") {
    link.kind = scheme == "tcp:" ? LinkKind::kTcp : LinkKind::kEdp;
    read_host(link, place);
  } else {
    refuse(link,
           "is of no known kind; give emulator:, serial:/dev/ttyUSB0, tcp://host:port or edp://host:5100");
  }
  if (target.size() < text.size()) read_parameters(link, text.substr(target.size() + 1));
  if (link.api == Api::kSts04a && link.firmware == Firmware::kManufacturing) {
    refuse(link, "has firmware=manufacturing, which only a module with the api sts6 can have");
  }
  return link;
}

}  // namespace hsm
