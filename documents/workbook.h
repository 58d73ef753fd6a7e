#pragma once

#include <filesystem>
#include <memory>

#include "base/spill.h"
#include "documents/number_format.h"
#include "documents/row_reader.h"
#include "documents/zip.h"

namespace documents {

/// An .xlsx file (ECMA-376), read in flat memory. Calls throw std::runtime_error, naming the file.
class Workbook {
 public:
  static constexpr std::uint64_t kLargestPartBytes = std::uint64_t{1} << 30;

  struct Tab {
    std::string name;
    std::string part;
    bool is_hidden = false;
  };

  explicit Workbook(std::filesystem::path file);
  Workbook(const Workbook&) = delete;

  const std::vector<Tab>& tabs() const { return tabs_; }
  /// The workbook must outlive the reader.
  std::unique_ptr<RowReader> read(const Tab& tab) const;

 private:
  class TabReader;

  /// Runs `step`, and adds the file's name to what it throws.
  template <class Step>
  auto naming_file(Step step) const;

  Zip::Stream open(const std::string& part) const;
  void read_contents();
  void read_strings(const std::string& part);
  void read_styles(const std::string& part);

  std::filesystem::path file_;
  Zip zip_;
  std::vector<Tab> tabs_;
  bool counts_from_1904_ = false;
  base::Spill strings_;
  std::vector<NumberFormat> styles_;
};

}  // namespace documents
