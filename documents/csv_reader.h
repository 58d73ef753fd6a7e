#pragma once

#include <filesystem>
#include <fstream>

#include "documents/row_reader.h"

namespace documents {

/// Reads a CSV file of any length a record at a time, in whatever encoding decode_text() takes. Its cells
/// come as UTF-8.
class CsvReader : public RowReader {
 public:
  /// Throws if the file cannot be opened.
  CsvReader(const std::filesystem::path& file, char separator);

  std::optional<Row> next() override;

 private:
  /// Returns the next character without taking it. Every line end reads as LF.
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

}  // namespace documents
