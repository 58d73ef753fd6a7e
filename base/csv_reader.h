#pragma once

#include <filesystem>
#include <fstream>
#include <optional>
#include <string>
#include <vector>

namespace base {

/// Reads a CSV file of any length a record at a time, in whatever encoding decode_text() takes.
class CsvReader {
 public:
  /// Throws if the file cannot be opened, or is a workbook.
  CsvReader(const std::filesystem::path& file, char separator);

  /// Its cells, without white space at either end. Empty after the last. Throws if the file is damaged.
  std::optional<std::vector<std::string>> next();

  /// The row in which a spreadsheet shows the latest record.
  std::int64_t row() const { return row_; }

 private:
  /// The next character. Every line ends in LF.
  std::optional<char> peek();
  bool skip(char wanted);
  void read_quoted(std::string& cell);
  void take(std::string& cell);

  std::ifstream file_;
  char separator_;
  const char* encoding_ = nullptr;
  std::string undecoded_;
  std::string text_;
  std::size_t at_ = 0;
  bool was_return_ = false;
  std::int64_t row_ = 0;
  std::size_t row_bytes_ = 0;
};

}  // namespace base
