#include "cli/approvals/requests.h"

#include <fmt/core.h>

#include "base/text.h"
#include "cli/print.h"

namespace cli {
namespace {

using base::Json;

std::string describe_effects(const Json& request) {
  std::string text =
      fmt::format("Request {}: {}\n", request["id"].text(), base::printable(request["title"].text()));
  for (const Json& line : request["effects"].items()) text += "  " + base::printable(line.text()) + '\n';
  return text;
}

}  // namespace

bool print_if_waiting(const Json& reply, bool as_json) {
  if (reply["approval"].is_null()) return false;
  as_json ? print_json(reply) : fmt::print("{}", describe_waiting(reply));
  return true;
}

std::string describe_waiting(const Json& reply) {
  return fmt::format(
      "{}{}\nThat user runs `stsvend approvals approve {}`, or opens Approvals in the console.\n",
      describe_effects(reply["approval"]), base::printable(reply["message"].text()),
      reply["approval"]["id"].text());
}

std::string describe_request(const Json& request) {
  const auto field = [&](const char* name) { return base::printable(request[name].text()); };
  std::string text = describe_effects(request);
  text += fmt::format("Asked for by {} at {}.\n", field("requestedBy"), field("requestedAt"));
  if (field("state") == "pending") {
    return text + fmt::format("It waits until {} for another user with the role {}.\n", field("expiresAt"),
                              field("role"));
  }
  text += "State: " + field("state") + '.';
  if (!field("decidedBy").empty())
    text += fmt::format(" Decided by {} at {}.", field("decidedBy"), field("decidedAt"));
  return text + (field("reason").empty() ? "\n" : "\nReason: " + field("reason") + '\n');
}

}  // namespace cli
