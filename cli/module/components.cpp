#include "cli/module/components.h"

#include <fmt/core.h>

#include "base/file.h"
#include "base/text.h"
#include "cli/terminal.h"

namespace cli::module {
namespace {

constexpr std::size_t kMostComponents = 9;

std::vector<std::string> ask_for_components() {
  std::vector<std::string> components;
  while (components.size() < kMostComponents) {
    const std::string typed =
        ask_unseen(fmt::format("Component {}, or Enter to finish: ", components.size() + 1));
    if (base::trim(typed).empty()) break;
    components.push_back(as_typed_hex(typed));
  }
  return components;
}

}  // namespace

std::string as_typed_hex(std::string_view typed) { return base::to_upper(base::without_grouping(typed)); }

std::vector<std::string> read_components(const std::filesystem::path& file) {
  if (file == "-" && can_ask()) return ask_for_components();
  std::vector<std::string> components;
  const std::string text = base::read_text_file(file);
  for (const std::string_view line : base::split(text, '\n')) {
    std::string digits = as_typed_hex(line.substr(0, line.find('#')));
    if (!digits.empty()) components.push_back(std::move(digits));
  }
  return components;
}

}  // namespace cli::module
