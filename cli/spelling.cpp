#include "cli/spelling.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include <fmt/core.h>

#include "base/text.h"

namespace cli {
namespace {

std::string_view last_word(const Outline& command) { return base::split(command.name, ' ').back(); }

/// How many letters must be added, dropped or changed.
std::size_t edit_distance(std::string_view from, std::string_view to) {
  std::vector<std::size_t> costs(to.size() + 1);
  std::iota(costs.begin(), costs.end(), 0);
  for (const char letter : from) {
    std::size_t diagonal = costs[0]++;
    for (std::size_t at = 1; at < costs.size(); ++at) {
      const std::size_t best =
          std::min({costs[at] + 1, costs[at - 1] + 1, diagonal + (letter == to[at - 1] ? 0 : 1)});
      diagonal = std::exchange(costs[at], best);
    }
  }
  return costs.back();
}

struct Guesses {
  std::size_t cost;
  std::vector<std::string> names;
};

/// Keeps the nearest commands at any depth below this one. Of two that are as near, the shallower wins.
void guess(const Outline& command, std::string_view typed, std::size_t depth, Guesses& best) {
  for (const Outline& below : command.subcommands) {
    const std::string_view name = last_word(below);
    const bool is_cut_short = typed.size() >= 3 && typed != name && name.starts_with(typed);
    const std::size_t cost = 2 * (is_cut_short ? 1 : edit_distance(typed, name)) + 3 * depth;
    if (cost < best.cost) best = {cost};
    if (cost == best.cost) best.names.push_back('`' + below.name + '`');
    guess(below, typed, depth + 1, best);
  }
}

std::string complaint(const Outline& command, const std::string& typed) {
  Guesses best{typed.size() < 4 ? 3U : 5U};
  guess(command, base::to_lower(typed.substr(0, 64)), 0, best);
  std::string advice = fmt::format("Did you mean {}?", base::join(best.names, " or "));
  if (best.names.empty()) {
    for (const Outline& below : command.subcommands) best.names.emplace_back(last_word(below));
    advice = fmt::format("It has {}.", base::join(best.names, ", "));
  }
  return fmt::format("{} has no subcommand {}. {}", command.name, base::quote(typed), advice);
}

}  // namespace

std::string mend_spelling(const Outline& program, std::vector<std::string>& words) {
  const Outline* command = &program;
  for (std::size_t at = 0;
       at < words.size() && !command->subcommands.empty() && !words[at].starts_with('-');) {
    if (words[at] == "help") {
      words.erase(words.begin() + static_cast<std::ptrdiff_t>(at));
      words.emplace_back("--help");
      continue;
    }
    if (words[at] == "license") words[at] = "licence";
    const auto below = std::ranges::find(command->subcommands, words[at], last_word);
    if (below == command->subcommands.end()) return complaint(*command, words[at]);
    command = &*below;
    ++at;
  }
  return "";
}

}  // namespace cli
