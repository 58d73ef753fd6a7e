#pragma once

#include <filesystem>
#include <fstream>

#include "base/json.h"

namespace cli {

/// Reads what `stsvend feed` printed, an entry at a time, in whatever encoding a shell saved it.
class SavedFeed {
 public:
  /// Throws if the file cannot be opened.
  explicit SavedFeed(const std::filesystem::path& file);

  /// Whether the file starts as JSON does, and so is no list.
  bool is_json() const;

  /// Returns nothing at the end. Throws, naming the line, for one that is no entry.
  std::optional<base::Json> next();
  std::int64_t line() const { return line_; }

 private:
  bool read_more();

  std::ifstream file_;
  const char* encoding_ = nullptr;
  std::string undecoded_;
  std::string text_;
  std::size_t at_ = 0;
  std::int64_t line_ = 0;
};

}  // namespace cli
