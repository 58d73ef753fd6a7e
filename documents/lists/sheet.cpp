#include "documents/lists/sheet.h"

#include <algorithm>

#include <fmt/core.h>

#include "base/text.h"

namespace documents::lists {

Sheet::Sheet(const std::filesystem::path& file, const Hints& hints) : table_(open_table(file, hints)) {
  for (const auto& [key, field] : hints.columns) {
    if (std::ranges::count(table_.headings, key, heading_key) == 0) {
      throw std::runtime_error(fmt::format("--column names {}, but the headings are {}.", base::quote(key),
                                           base::printable(base::join(table_.headings, ", "))));
    }
  }
  assign_columns(hints);
}

void Sheet::assign_columns(const Hints& hints) {
  std::vector<Column> columns;
  std::map<std::string_view, Meaning::Sureness> surest;  // by subject
  for (std::size_t at = 0; at < table_.headings.size(); ++at) {
    if (table_.headings[at].empty()) continue;  // check_shape() sees that it stays empty
    const Meaning meaning = columns.emplace_back(Column{at, hints.meaning(table_.headings[at])}).meaning;
    surest[subject_of(meaning.field)] = std::max(surest[subject_of(meaning.field)], meaning.sureness);
  }
  for (const Column& column : columns) {
    const auto [field, sureness] = column.meaning;
    if (field == kOther || sureness < std::max(Meaning::Sureness::kCustom, surest[subject_of(field)])) {
      others_.push_back(column);
    } else if (!fields_.emplace(field, column.at).second) {
      throw std::runtime_error(fmt::format(
          "Row {}: the columns {} and {} both mean {}. Remove one, or give --column 'HEADING=other' for it.",
          row(), base::quote(heading(field)), base::quote(table_.headings[column.at]), field));
    }
  }
}

bool Sheet::next() {
  while (std::optional<std::vector<std::string>> cells = table_.rows->next()) {
    cells_ = std::move(*cells);
    if (std::ranges::any_of(cells_, [](const std::string& each) { return !each.empty(); })) return true;
  }
  return false;
}

std::string_view Sheet::reason_to_skip() const {
  const auto is_as_heading = [this](const auto& field) { return cell(field.second) == heading(field.first); };
  if (std::ranges::all_of(fields_, is_as_heading)) return "the header again";
  const auto is_label = [](std::string_view text) {
    // "Total Garage" is a customer, so after the word only a unit or the like may come.
    const std::string key = heading_key(text);
    if (key == "sum" || key.ends_with("total") || key.ends_with("totals")) return true;
    if (!key.starts_with("total")) return false;
    const std::string_view rest = std::string_view(key).substr(std::string_view("total").size());
    return base::is_digits(rest) || rest == "meters" || meaning_of(rest).sureness != Meaning::Sureness::kNone;
  };
  // In the meters' column, a total has its label, a count or nothing.
  constexpr std::size_t kMostDigitsOfCount = 6;
  const std::string meter = fmt::format("{}{}{}", (*this)["meter"], (*this)["pan"], (*this)["id_record"]);
  const auto digits =
      static_cast<std::size_t>(std::ranges::count_if(meter, [](char c) { return c >= '0' && c <= '9'; }));
  const bool is_total = digits <= kMostDigitsOfCount && std::ranges::any_of(cells_, is_label);
  return is_total ? "a total" : "";
}

void Sheet::check_shape() const {
  if (table_.rows->is_hidden())
    throw std::runtime_error("it is hidden, perhaps by a filter. Show it if it is meant, or else delete it.");
  std::size_t width = cells_.size();
  while (cells_[width - 1].empty()) --width;
  if (width > table_.headings.size()) {
    throw std::runtime_error(fmt::format(
        "it has {} cells under {} headings. In a file with commas, a decimal comma needs quotation marks.",
        width, table_.headings.size()));
  }
  for (std::size_t at = 0; at < width; ++at) {
    if (!table_.headings[at].empty() || cells_[at].empty()) continue;
    if (at == 0 && !table_.has_text_above_first_heading) continue;  // row numbers often have none
    throw std::runtime_error(fmt::format("{} stands under no heading. Name its column in the header row.",
                                         base::quote(cells_[at])));
  }
  for (const Column& other : others_) {
    check_split_amount(other);
    const std::string_view field = other.meaning.field;
    if (other.meaning.sureness != Meaning::Sureness::kCustom || subject_of(field) == "meter") continue;
    const auto own = base::parse_number<int>((*this)[field]);
    const auto rival = base::parse_number<int>(cell(other.at));
    if (!rival || !fields_.contains(field) || own == rival) continue;
    throw std::runtime_error(
        fmt::format("{0} and {1} differ. If {1} is no {2}, give --column 'HEADING=other' for it.",
                    base::quote(heading(field)), base::quote(table_.headings[other.at]), field));
  }
}

void Sheet::check_split_amount(const Column& other) const {
  const auto before =
      std::ranges::find_if(fields_, [&](const auto& field) { return field.second + 1 == other.at; });
  if (before == fields_.end() || subject_of(before->first) != "amount" ||
      other.meaning.sureness == Meaning::Sureness::kGiven)
    return;
  const std::string_view whole = cell(before->second);
  const std::string_view rest = cell(other.at);
  const std::string& name = table_.headings[other.at];
  if (!table_.rows->splits_at_comma(before->second) || !table_.rows->splits_at_comma(other.at) ||
      !base::is_digits(whole) || !base::is_digits(rest) || rest.size() > 3) {
    return;
  }
  // A split gives the row one cell too many, unless its writer left the last one out. That is unlikely of a
  // row that goes on after the number, where the last heading then has a value.
  const bool is_full =
      cells_.size() == table_.headings.size() && other.at + 1 < cells_.size() && !cells_.back().empty();
  if (is_full || (cells_.size() <= table_.headings.size() && may_hold_short_number(name))) return;
  throw std::runtime_error(fmt::format(
      "its amount may be {0}.{1}{3}, split at a comma. Write it with a point or in quotation marks. If {1} "
      "does belong under {2}, give --column 'HEADING=other' for that column.",
      whole, rest, base::quote(name), rest.size() == 3 ? fmt::format(" or {}{}", whole, rest) : ""));
}

bool Sheet::gives(std::string_view subject) const {
  // A blank amount sells nothing, but for a blank part of the key an option would stand in.
  return std::ranges::any_of(fields_, [&](const auto& field) {
    return subject_of(field.first) == subject && (subject == "amount" || !cell(field.second).empty());
  });
}

std::string_view Sheet::unread_likeness_of(std::string_view subject) const {
  const auto alike = std::ranges::find_if(others_, [&](const Column& other) {
    // A tariff may be given by its name. Anything else is a number, so "Key Account: yes" is no key.
    const std::string_view value = cell(other.at);
    const bool could_be =
        subject == "ti" || subject == "ea" || value.find_first_of("0123456789") != std::string_view::npos;
    return subject_of(other.meaning.field) == subject && !value.empty() && could_be;
  });
  return alike == others_.end() || gives(subject) ? std::string_view() : table_.headings[alike->at];
}

std::string_view Sheet::operator[](std::string_view field) const {
  const auto found = fields_.find(field);
  return found == fields_.end() ? std::string_view() : cell(found->second);
}

std::string_view Sheet::heading(std::string_view field) const {
  const auto found = fields_.find(field);
  return found == fields_.end() ? std::string_view() : table_.headings[found->second];
}

std::vector<std::string> Sheet::other_headings() const {
  std::vector<std::string> headings(others_.size());
  std::ranges::transform(others_, headings.begin(),
                         [this](const Column& each) { return table_.headings[each.at]; });
  return headings;
}

std::vector<std::string> Sheet::other_cells() const {
  std::vector<std::string> cells(others_.size());
  std::ranges::transform(others_, cells.begin(),
                         [this](const Column& each) { return std::string(cell(each.at)); });
  return cells;
}

}  // namespace documents::lists
