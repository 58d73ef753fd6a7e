#include "documents/lists/review.h"

#include <algorithm>

#include <fmt/core.h>

#include "base/text.h"
#include "documents/lists/amounts.h"
#include "documents/lists/cells.h"
#include "documents/lists/meter_row.h"
#include "documents/lists/suspicion.h"
#include "documents/unicode.h"

namespace documents::lists {
namespace {

constexpr std::size_t kMostQuestions = 50;

/// The unit that a title speaks of, if it is not a receipt's.
const Unit* odd_unit_in(const std::string& title) {
  for (const std::string& word : words_of(title)) {
    const Unit* unit = word.size() > 1 ? unit_named({word}) : nullptr;
    if (unit != nullptr && (is_among(unit->name, "litres Wh MWh gallons"))) return unit;
  }
  return nullptr;
}

Question about_twins(const Column& first, const Column& second) {
  const std::string text = fmt::format("The columns {} and {} both mean {}.", in_quotes(first.heading),
                                       in_quotes(second.heading), second.meaning.field);
  if (base::to_lower(pasteable(first.heading)) == base::to_lower(pasteable(second.heading)))
    return {text + " Remove one, or give it another heading."};
  if (second.meaning.sureness == Meaning::Sureness::kGiven) return about(second, text);
  return about(second, text + " Is the second the one to read?", {std::string(second.meaning.field)});
}

}  // namespace

Review::Review(const Sheet& sheet)
    : sheet_(sheet),
      titled_(services_mentioned(words_of(sheet.table().title))),
      titled_unit_(odd_unit_in(sheet.table().title)) {
  for (const Column& column : sheet.columns()) {
    const auto [field, sureness, is_old] = column.meaning;
    const Column* read = sheet.column(field);
    if (column.is_read && subject_of(field) == "meter") titled_ |= column.services;
    if (column.at == sheet.table().unnamed_meters) {
      ask(column,
          {fmt::format("Is the column {} the one for meters? No other is.", in_quotes(column.heading)),
           pasteable(column.heading),
           {"meter"}});
    } else if (!column.is_read && read != nullptr && sureness > Meaning::Sureness::kCandidate &&
               sureness == read->meaning.sureness) {
      ask(column, about_twins(*read, column));
    } else if (!column.is_read && is_destination(field) && sureness > Meaning::Sureness::kLikeness &&
               !sheet.intent().uses(field)) {
      warnings_[column.at] = fmt::format(
          "The column {} is not used, since an import changes no key. If the meters have had that change, "
          "give it "
          "the field {}.",
          in_quotes(column.heading), field.substr(3));
    }
  }
}

void Review::ask(const Column& column, Question question) {
  if (questions_.size() < kMostQuestions) questions_.emplace(column.at, std::move(question));
}

void Review::look_at_row() {
  for (const Column& column : sheet_.columns()) {
    if (sheet_.row()[column.at].text.empty() || questions_.contains(column.at)) continue;
    if (column.is_read) {
      look_at_read_cell(column);
    } else if (std::optional<Question> question = suspect(sheet_, column)) {
      ask(column, std::move(*question));
    }
  }
  look_for_service();
  look_for_unit();
  for (std::string& part : missing_parts(sheet_)) missing_parts_.insert(std::move(part));
}

void Review::look_at_read_cell(const Column& column) {
  const Intent& intent = sheet_.intent();
  const std::string_view field = column.meaning.field;
  const Cell& cell = sheet_.row()[column.at];
  if (const std::string_view option = intent.option_over(field); !option.empty()) {
    if (!warnings_.contains(column.at))
      warnings_[column.at] = fmt::format("{} overrides the column {}.", option, in_quotes(column.heading));
    return;
  }
  const bool is_struck = sheet_.table().header[column.at].doubt == kStruckThrough;
  if ((cell.is_in_hidden_column || is_struck) && intent.uses(field) &&
      column.meaning.sureness != Meaning::Sureness::kGiven) {
    ask(column, about(column,
                      fmt::format("The column {} is {}, and has {} in row {}. Is it meant?",
                                  in_quotes(column.heading), is_struck ? "struck through" : "hidden",
                                  in_quotes(cell.text), sheet_.row().number),
                      {std::string(field)}));
  }
  const Code option = intent.option_for(field);
  if (option && !warnings_.contains(column.at) && fitting_code(cell.text, field) != option) {
    warnings_[column.at] = fmt::format("The column {} overrides --{}, which is only for rows that give none.",
                                       in_quotes(column.heading), field);
  }
}

void Review::look_for_service() {
  if (open_service_ || !sheet_.intent().uses("service") || sheet_.column("service") != nullptr ||
      sheet_.column("subclass") != nullptr)
    return;
  try {
    const Services left = services_left(sheet_);
    constexpr std::string_view kMend =
        "Say what the credit is for: in a column Service, or as --subclass 0 for electricity, 1 for water or "
        "2 for gas.";
    if (left.all() && titled_.any() && (titled_ & kElectricity).none())
      open_service_ = {
          fmt::format("The list speaks of {} above its rows, but they would be for electricity. {}",
                      to_string(titled_), kMend)};
    if (service_among(left, sheet_).none())
      open_service_ = {fmt::format("An amount in m3 may be for water or gas. {}", kMend)};
  } catch (const std::runtime_error&) {
    return;  // the row is at fault, which its reader will say
  }
}

void Review::look_for_unit() {
  const Column* column = sheet_.column("units");
  if (titled_unit_ == nullptr || sheet_["units"].empty() || !sheet_.intent().option_over("units").empty())
    return;
  try {
    if (unit_of_amount(sheet_) != nullptr) return;
  } catch (const std::runtime_error&) {
    return;  // likewise
  }
  ask(*column,
      {fmt::format(
          "The list speaks of {0} above its rows, but the column {1} has no unit. Put its unit in its "
          "heading, as in 'Units ({0})'.",
          titled_unit_->name, in_quotes(column->heading))});
}

std::vector<std::string> Review::finish() {
  std::vector<Question> questions;
  for (auto& [at, question] : questions_) {
    for (const std::string& choice : question.choices) {
      missing_parts_.erase(choice);
      if (choice == "service" || choice == "subclass") open_service_.reset();
    }
    questions.push_back(std::move(question));
  }
  if (open_service_) questions.push_back(*open_service_);
  // Alone, these are faults of their rows. Here they save the user a run.
  if (!questions.empty() && !missing_parts_.empty()) {
    const std::vector<std::string> parts(missing_parts_.begin(), missing_parts_.end());
    questions.push_back(
        {fmt::format("Some rows have no {}. {}", base::join(parts, " and no "), how_to_give(parts))});
  }
  if (!questions.empty()) throw Unclear(std::move(questions));
  std::vector<std::string> warnings;
  warnings.reserve(warnings_.size());
  for (auto& [at, warning] : warnings_) warnings.push_back(std::move(warning));
  return warnings;
}

}  // namespace documents::lists
