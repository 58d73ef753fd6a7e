#include "documents/csv_reader.h"

#include <utility>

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

std::optional<Row> CsvReader::next() {
  if (!peek()) return std::nullopt;
  Row row{++row_};
  row_bytes_ = 0;
  const auto new_cell = [&] { return &row.cells.emplace_back(Cell{.splits_at_comma = separator_ == ','}); };
  Cell* cell = new_cell();
  while (peek() && !skip('\n')) {
    if (peek() == separator_) {
      take(cell->text);
      cell->text.pop_back();
      if (row.cells.size() == kMostColumns)
        throw std::runtime_error(
            fmt::format("Row {} has more than the limit of {} cells.", row_, kMostColumns));
      cell = new_cell();
    } else if (peek() == '"' && tidy_cell(cell->text).empty()) {
      skip('"');
      cell->splits_at_comma = false;
      read_quoted(cell->text);
    } else {
      take(cell->text);
    }
  }
  for (Cell& each : row.cells) each.text = tidy_cell(base::from_windows_unless_utf8(std::move(each.text)));
  return row;
}

}  // namespace documents
