#include "documents/lists/sheet.h"

#include <algorithm>

#include <fmt/core.h>

#include "base/text.h"
#include "documents/lists/cells.h"
#include "documents/lists/questions/review.h"
#include "documents/unicode.h"

namespace documents::lists {
namespace {

bool is_label_of_total(const Cell& cell) {
  // "Total Garage" is a customer, so after the word only a unit or the like may come.
  const std::string key = heading_key(cell.text);
  if (key == "sum" || key.ends_with("total") || key.ends_with("totals")) return true;
  if (!key.starts_with("total")) return false;
  const std::string_view rest = std::string_view(key).substr(std::string_view("total").size());
  return base::is_digits(rest) || rest == "meters" || unit_named({std::string(rest)}) != nullptr ||
         meaning_of(rest).sureness != Meaning::Sureness::kNone;
}

/// Throws if the screen does not show what a cell of a column that is used holds.
void check_cell(const Column& column, const Cell& cell) {
  if (!cell.doubt.empty()) {
    throw std::runtime_error(
        fmt::format("{}{} {}", column.name, cell.text.empty() ? "" : ' ' + in_quotes(cell.text), cell.doubt));
  }
}

}  // namespace

Sheet::Sheet(const std::filesystem::path& file, const Hints& hints, const Intent& intent)
    : intent_(intent), table_(find_table(file, hints)), columns_(plan_columns(table_, hints, intent)) {
  for (std::size_t at = 0; at < columns_.size(); ++at) {
    if (columns_[at].is_read) fields_[columns_[at].meaning.field] = at;
  }
  Review review(*this);
  for (rows_ = table_.read(); next();) review.look_at_row();
  warnings_ = review.finish();
  rows_ = table_.read();
}

const Column* Sheet::column(std::string_view field) const {
  const auto found = fields_.find(field);
  return found == fields_.end() ? nullptr : &columns_[found->second];
}

std::string Sheet::describe(const Column& column) const {
  const std::string_view field = column.meaning.field;
  if (!column.is_read) return "not used";
  if (const std::string_view option = intent_.option_over(field); !option.empty())
    return fmt::format("not used, because of {}", option);
  if (!intent_.uses(field)) return "not used";
  if (column.unit == nullptr || !is_among(field, "kwh units currency watts"))
    return std::string(in_words(field));
  return fmt::format("{} in {}", field == "watts" ? in_words(field) : "credit", column.unit->name);
}

std::string_view Sheet::operator[](std::string_view field) const {
  const Column* found = column(field);
  return found == nullptr ? std::string_view() : row_[found->at].text;
}

bool Sheet::next() {
  while (std::optional<Row> row = rows_->next()) {
    row_ = std::move(*row);
    if (!row_.is_blank()) return true;
  }
  return false;
}

std::string_view Sheet::reason_to_skip() const {
  const auto all_fields = [this](const auto& holds) {
    return std::ranges::all_of(fields_, [&](const auto& field) { return holds(columns_[field.second].at); });
  };
  const auto is_from_above = [this](std::size_t at) { return row_[at].merge == Cell::Merge::kFromAbove; };
  const std::string meter = fmt::format("{}{}{}", (*this)["meter"], (*this)["pan"], (*this)["id_record"]);
  if (!meter.empty() &&
      all_fields([&](std::size_t at) { return is_from_above(at) || row_[at].text.empty(); }))
    return "part of the row above";
  if (has_many_digits(meter)) return "";
  const auto is_as_heading = [this](std::size_t at) {
    return heading_key(row_[at].text) == heading_key(table_.header[at].text);
  };
  if (table_.header.number > 0 && all_fields(is_as_heading)) return "the header again";
  // In the meters' column, a total has its label, a count or nothing.
  return std::ranges::any_of(row_.cells, is_label_of_total) ? kTotal : "";
}

void Sheet::check_shape() const {
  if (row_.is_hidden)
    throw std::runtime_error("it is hidden, perhaps by a filter. Show it if it is meant, or else delete it.");
  const std::vector<std::string>& headings = table_.headings;
  std::size_t width = row_.cells.size();
  while (row_[width - 1].text.empty()) --width;
  if (width > headings.size()) {
    throw std::runtime_error(fmt::format("it has {} cells under {} headings. {}", width, headings.size(),
                                         row_[width - 1].splits_at_comma
                                             ? "In a file with commas, a decimal comma needs quotation marks."
                                             : "Name each column in the header row."));
  }
  for (std::size_t at = 0; at < width; ++at) {
    if (!headings[at].empty() || row_[at].text.empty()) continue;
    if (at == 0 && !table_.has_text_above_first_heading) continue;  // row numbers often have none
    throw std::runtime_error(fmt::format("{} stands under no heading. Name its column in the header row.",
                                         in_quotes(row_[at].text)));
  }
  for (const auto& [field, at] : fields_) {
    if (intent_.uses(field) && intent_.option_over(field).empty())
      check_cell(columns_[at], row_[columns_[at].at]);
  }
}

}  // namespace documents::lists
