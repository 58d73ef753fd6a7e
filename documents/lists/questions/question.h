#pragma once

#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace documents::lists {

/// Something that a list leaves open, and that could change a token.
struct Question {
  /// Says how to answer on the command line. Returns empty text if only a change to the list will do.
  std::string mend() const;

  std::string text;
  std::string column;  ///< the heading that it is about, as a hint would name it; it may be empty
  /// The fields that the column may be given. With no column, they are the sheets that may be named.
  std::vector<std::string> choices;
};

/// All the questions about one list. Its message has each, with its mend.
class Unclear : public std::runtime_error {
 public:
  explicit Unclear(std::vector<Question> questions);

  const std::vector<Question>& questions() const { return questions_; }

 private:
  std::vector<Question> questions_;
};

/// Makes a heading fit to print, and to be pasted back inside an option: it names the same column.
std::string pasteable(std::string_view heading);

}  // namespace documents::lists
