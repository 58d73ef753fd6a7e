#include "documents/lists/questions/question.h"

#include <fmt/core.h>

#include "base/text.h"
#include "documents/lists/headings.h"
#include "documents/unicode.h"

namespace documents::lists {
namespace {

std::string all_in_one(const std::vector<Question>& questions) {
  std::string text =
      questions.size() == 1 ? "" : fmt::format("The list raises {} questions.", questions.size());
  for (const Question& each : questions)
    text += fmt::format("{}{} {}", questions.size() == 1 ? "" : "\n- ", each.text, each.mend());
  return std::string(base::trim(base::replace_all(text, " \n", "\n")));
}

}  // namespace

std::string Question::mend() const {
  if (choices.empty()) return "";
  std::vector<std::string> ways;
  ways.reserve(choices.size());
  for (const std::string& choice : choices) {
    ways.push_back(column.empty()
                       ? '\'' + readable(choice) + '\''
                       : fmt::format("--column '{}={}' if it is {}", column, choice, in_words(choice)));
  }
  if (column.empty()) return fmt::format("Give one as --sheet: {}.", base::join(ways, ", "));
  if (ways.size() > 1) ways.back().insert(0, "or ");
  return fmt::format("Give {}.", base::join(ways, "; "));
}

Unclear::Unclear(std::vector<Question> questions)
    : std::runtime_error(all_in_one(questions)), questions_(std::move(questions)) {}

std::string pasteable(std::string_view heading) {
  return std::string(base::trim(base::replace_all(readable(heading), "'", " ")));
}

}  // namespace documents::lists
