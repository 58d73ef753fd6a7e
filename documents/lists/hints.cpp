#include "documents/lists/hints.h"

#include <algorithm>

#include <fmt/core.h>

#include "base/text.h"
#include "documents/lists/questions/question.h"
#include "documents/row_reader.h"
#include "documents/unicode.h"

namespace documents::lists {
namespace {

std::string spelling_of(std::string_view heading) { return base::to_lower(pasteable(heading)); }

std::vector<std::size_t> columns_named(const std::string& hint, const std::vector<std::string>& headings) {
  std::vector<std::size_t> exact;
  std::vector<std::size_t> alike;
  const std::string key = heading_key(hint);
  for (std::size_t at = 0; at < headings.size(); ++at) {
    const std::string spelling = spelling_of(headings[at]);
    if (spelling == hint) exact.push_back(at);
    if (!key.empty() && heading_key(spelling) == key) alike.push_back(at);
  }
  return exact.empty() ? alike : exact;
}

}  // namespace

void Hints::add_column(std::string_view mapping) {
  const std::size_t sign = mapping.rfind('=');
  const std::string wanted = sign == std::string_view::npos ? "" : heading_key(mapping.substr(sign + 1));
  const auto field = std::ranges::find(field_names(), wanted, heading_key);
  const std::string heading = spelling_of(tidy_cell(std::string(mapping.substr(0, sign))));
  if (field == field_names().end() || heading.empty()) {
    throw std::runtime_error(fmt::format("--column is {}; give HEADING=FIELD, where FIELD is one of {}.",
                                         in_quotes(mapping), base::join(field_names(), ", ")));
  }
  columns[heading] = *field;
}

std::vector<Meaning> Hints::meanings(const std::vector<std::string>& headings) const {
  std::vector<Meaning> found(headings.size());
  std::ranges::transform(headings, found.begin(), meaning_of);
  for (const auto& [hint, field] : columns) {
    for (const std::size_t at : columns_named(hint, headings)) found[at] = {field, Meaning::Sureness::kGiven};
  }
  return found;
}

void Hints::check_against(const std::vector<std::string>& headings) const {
  for (const auto& [hint, field] : columns) {
    if (!columns_named(hint, headings).empty()) continue;
    throw std::runtime_error(fmt::format("--column names {}, but the headings are {}.", in_quotes(hint),
                                         readable(base::join(headings, ", "))));
  }
}

}  // namespace documents::lists
