#include "documents/lists/questions/review.h"

#include <array>

#include <fmt/core.h>

#include "base/text.h"
#include "documents/lists/cells.h"
#include "documents/lists/meter_row.h"
#include "documents/lists/questions/unread_cell.h"
#include "documents/unicode.h"

namespace documents::lists {
namespace {

// The gravest come first. A column is asked about for the gravest cause that any of its rows gives.
constexpr std::array kRules{suspect_token,        suspect_meter, suspect_amount,    suspect_service,
                            suspect_code,         suspect_unit,  suspect_algorithm, suspect_mentioned_code,
                            suspect_supply_group, suspect_card,  suspect_block,     suspect_formula,
                            suspect_split_amount};

Question about_twins(const Column& first, const Column& second) {
  const std::string text = fmt::format("The columns {} and {} both mean {}.", in_quotes(first.heading),
                                       in_quotes(second.heading), second.meaning.field);
  if (base::to_lower(pasteable(first.heading)) == base::to_lower(pasteable(second.heading)))
    return {text + " Remove one, or give it another heading."};
  if (second.meaning.sureness == Meaning::Sureness::kGiven) return about(second, text);
  return about(second, text + " Is the second the one to read?", {std::string(second.meaning.field)});
}

}  // namespace

Review::Review(const Sheet& sheet) : sheet_(sheet), surroundings_(sheet) {
  for (const Column& column : sheet.columns()) look_at_heading(column);
}

void Review::look_at_heading(const Column& column) {
  const auto [field, sureness, is_old] = column.meaning;
  const std::string heading = in_quotes(column.heading);
  if (column.at == sheet_.table().unnamed_meters)
    questions_[column.at] =
        about(column, fmt::format("Is the column {} the one for meters?", heading), {"meter"});
  if (column.is_read || sureness < Meaning::Sureness::kCandidate) return;
  const Column* read = sheet_.column(field);
  if (read != nullptr && sureness > Meaning::Sureness::kCandidate && sureness == read->meaning.sureness)
    questions_[column.at] = about_twins(*read, column);
  if (read == nullptr && is_key_part(field))
    warnings_[column.at] =
        fmt::format("The column {} is not used, since the meters' records give their keys.", heading);
  if (is_destination(field) && !sheet_.intent().uses(field)) {
    warnings_[column.at] = fmt::format(
        "The column {} is not used, since an import changes no key. If the meters have had that change, give "
        "it the field {}.",
        heading, field.substr(3));
  }
}

void Review::look_at_row() {
  if (const std::string_view reason = sheet_.reason_to_skip(); !reason.empty()) {
    if (reason == kTotal) surroundings_.look_at_total();
    return;
  }
  for (const Column& column : sheet_.columns()) {
    if (sheet_.row()[column.at].text.empty()) continue;
    column.is_read ? look_at_read_cell(column) : look_at_unread_cell(column);
  }
  surroundings_.look_at_row();
  for (std::string& part : missing_parts(sheet_)) missing_parts_.insert(std::move(part));
}

void Review::look_at_read_cell(const Column& column) {
  if (questions_.contains(column.at)) return;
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
    questions_.emplace(column.at,
                       about(column,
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

void Review::look_at_unread_cell(const Column& column) {
  if (column.meaning.sureness == Meaning::Sureness::kGiven) return;
  const UnreadCell cell(sheet_, column);
  if (cell.text == kNotCalculated && !warnings_.contains(column.at)) {
    warnings_[column.at] =
        fmt::format("The column {} has formulas that were never calculated, so its values were not seen.",
                    in_quotes(column.heading));
  }
  const std::size_t rules = questions_.contains(column.at) ? graver_rules_[column.at] : kRules.size();
  for (std::size_t rule = 0; rule < rules; ++rule) {
    try {
      if (Suspicion question = kRules[rule](cell)) {
        questions_[column.at] = std::move(*question);
        graver_rules_[column.at] = rule;
        return;
      }
    } catch (const std::runtime_error&) {
      continue;  // the row is at fault, which its reader will say
    }
  }
}

std::vector<std::string> Review::finish() {
  constexpr std::size_t kMostQuestions = 50;
  std::vector<Question> questions;
  bool is_service_open = true;
  for (auto& [at, question] : questions_) {
    for (const std::string& choice : question.choices) {
      missing_parts_.erase(choice);
      if (choice == "id_record") missing_parts_.clear();
      if (choice == "service" || choice == "subclass") is_service_open = false;
    }
    if (questions.size() < kMostQuestions) questions.push_back(std::move(question));
  }
  for (Question& question : surroundings_.questions(is_service_open))
    questions.push_back(std::move(question));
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
