#include "documents/csv_reader.h"

#include <fmt/core.h>

#include "base/encoding.h"
#include "base/file.h"

namespace documents {
namespace {

constexpr std::size_t kCsvBlockBytes = 65'536;

std::string read_block(std::ifstream& file) {
  std::string block(kCsvBlockBytes, '\0');
  file.read(block.data(), std::ssize(block));
  if (file.bad()) base::throw_errno("cannot read the file");
  block.resize(static_cast<std::size_t>(file.gcount()));
  return block;
}

}  // namespace

CsvReader::CsvReader(const std::filesystem::path& file, char separator)
    : file_(file, std::ios::binary), separator_(separator) {
  if (!file_) base::throw_errno("cannot open " + file.string());
  undecoded_ = read_block(file_);
  encoding_ = base::wide_encoding(undecoded_);
}

std::optional<char> CsvReader::peek() {
  while (at_ == text_.size()) {
    undecoded_ += read_block(file_);
    if (undecoded_.empty()) return std::nullopt;
    const std::string block =
        encoding_ == nullptr ? std::exchange(undecoded_, "") : base::take_utf8(undecoded_, encoding_);
    if (block.empty()) {
      throw std::runtime_error(fmt::format(
          "The file looks like {} but is damaged near row {}. Save it as UTF-8.", encoding_, row_));
    }
    text_.clear();
    at_ = 0;
    for (const char c : block) {
      if (c != '\n' || !was_return_) text_ += c == '\r' ? '\n' : c;
      was_return_ = c == '\r';
    }
  }
  return text_[at_];
}

bool CsvReader::skip(char wanted) {
  if (peek() != wanted) return false;
  ++at_;
  return true;
}

void CsvReader::take(std::string& cell) {
  if (!peek() || ++row_bytes_ > kLongestRowBytes)
    throw std::runtime_error(
        fmt::format("Row {} does not end. Look for a quotation mark that is not closed.", row_));
  cell += text_[at_++];
}

void CsvReader::read_quoted(std::string& cell) {
  while (!skip('"') || peek() == '"') take(cell);  // two quotation marks stand for one
}

std::optional<std::vector<std::string>> CsvReader::next() {
  if (!peek()) return std::nullopt;
  ++row_;
  row_bytes_ = 0;
  quoted_.clear();
  std::vector<std::string> cells(1);
  while (peek() && !skip('\n')) {
    if (peek() == separator_) {
      take(cells.back());
      cells.back().pop_back();
      cells.emplace_back();
    } else if (peek() == '"' && tidy_cell(cells.back()).empty()) {
      skip('"');
      quoted_.insert(cells.size() - 1);
      read_quoted(cells.back());
    } else {
      take(cells.back());
    }
  }
  for (std::string& cell : cells) cell = tidy_cell(base::from_windows_unless_utf8(std::move(cell)));
  return cells;
}

}  // namespace documents
