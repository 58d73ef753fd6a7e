#include "cli/client/slip_options.h"

#include "cli/client/http_client.h"
#include "cli/print.h"

namespace cli {

Argument SlipOptions::declare(Command command, ClientOptions& client, const char* help) {
  const Argument slip = command.flag("--slip", is_wanted, help);
  command.flag("--short", is_short, "In its short form, for a text message").needs(slip);
  command.option("--language", "TAG", client.language, "In this language, such as fr [the utility's]")
      .needs(slip);
  return slip;
}

std::string SlipOptions::text_in(const base::Json& reply) const {
  const base::Json& text = reply["slip"][is_short ? "shortText" : "text"];
  if (!text.is_null()) return text.text();
  throw std::runtime_error(
      "The server is too old to make a slip. It has the tokens: get them without --slip, or upgrade it.");
}

void SlipOptions::print(const base::Json& reply, const ClientOptions& client) const {
  const std::string text = text_in(reply);
  if (client.json) return print_json(reply["slip"]);
  for (const std::string_view line : base::split(base::trim(text), '\n')) print_line("{}", line);
}

void require_language(const ClientOptions& client) {
  if (client.language.empty()) return;
  const base::Json session = call_api(client, {"GET", {"sessions", "current"}});
  const std::string wanted = base::replace_all(base::to_lower(client.language), "_", "-") + '-';
  std::vector<std::string> tags;
  for (const base::Json& language : session["utility"]["languages"].items()) {
    if (wanted.starts_with(tags.emplace_back(language["tag"].text()) + '-')) return;
  }
  throw std::runtime_error(
      fmt::format("--language is {}; the server has {}.", base::quote(client.language),
                  tags.empty() ? "no languages" : base::printable(base::join(tags, ", "))));
}

}  // namespace cli
