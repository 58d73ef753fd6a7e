#include "emulator/sts04a/domains.h"

#include <stdexcept>

#include <fmt/core.h>

#include "base/file.h"
#include "base/text.h"
#include "sts/module/sts04a.h"

namespace emulator::sts04a {

Domains Domains::parse(std::string_view text) {
  Domains domains;
  int line_number = 0;
  for (const std::string_view line : base::split(text, '\n')) {
    ++line_number;
    try {
      domains.read_line(base::trim(line.substr(0, line.find('#'))));
    } catch (const std::runtime_error& error) {
      throw std::runtime_error(fmt::format("line {} {}", line_number, error.what()));
    }
  }
  if (domains.by_first_register_.size() == 1 && domains.of(1).empty()) {
    throw std::runtime_error("it has no vector and no second domain; give a line such as M 00000000000000F0");
  }
  return domains;
}

Domains Domains::load(const std::filesystem::path& file) {
  if (file.empty()) return {};
  const std::string text = base::read_text_file(file);
  try {
    return parse(text);
  } catch (const std::runtime_error& error) {
    throw std::runtime_error(fmt::format("{}: {}", file.string(), error.what()));
  }
}

void Domains::read_line(std::string_view line) {
  if (line.empty()) return;
  const std::string word = base::to_upper(line.substr(0, line.find_first_of(" \t:=")));
  std::string_view value = base::trim(line.substr(word.size()));
  if (value.starts_with(':') || value.starts_with('=')) value = base::trim(value.substr(1));
  auto& [latest, vectors] = *by_first_register_.rbegin();

  if (word == "DOMAIN") {
    const int least = by_first_register_.size() == 1 && vectors.empty() ? latest : latest + 1;
    const int first = base::parse_number<int>(value).value_or(0);
    if (first < least || first > sts::sts04a::kLastRegister) {
      throw std::runtime_error(fmt::format("must start its domain at a register from {} to 999", least));
    }
    by_first_register_[first];
    return;
  }
  if (word.size() != 1 || sts::sts04a::kKeyTypes.find(word) == std::string_view::npos) {
    throw std::runtime_error("must start with a key type from A to Q, with the word domain, or with #");
  }
  const std::string digits = base::without_grouping(value);
  const auto vector = base::parse_number<std::uint64_t>(digits, 16);
  if (!vector || digits.size() != 16) throw std::runtime_error("must give a vector of 16 hex digits");
  if (!vectors.emplace(word.front(), *vector).second) {
    throw std::runtime_error(fmt::format("gives type {} a second vector in one domain", word));
  }
}

const Domains::Vectors& Domains::of(int register_number) const {
  return std::prev(by_first_register_.upper_bound(register_number))->second;
}

std::uint64_t Domains::vector(int register_number, char key_type) const {
  const Vectors& vectors = of(register_number);
  return vectors.contains(key_type) ? vectors.at(key_type) : 0;
}

}  // namespace emulator::sts04a
