#pragma once

#include <filesystem>
#include <memory>

#include "base/spill.h"
#include "documents/workbook/styles.h"

namespace documents {

struct TabLayout;

/// An .xlsx file (ECMA-376), read in bounded memory. Calls throw std::runtime_error, naming the file.
class Workbook {
 public:
  struct Tab {
    std::string name;
    std::string part;
    bool is_hidden = false;
    bool is_active = false;  ///< whether the workbook opens on it
  };

  explicit Workbook(std::filesystem::path file);
  Workbook(const Workbook&) = delete;

  const std::vector<Tab>& tabs() const { return tabs_; }
  /// The workbook must outlive the reader.
  std::unique_ptr<RowReader> read(const Tab& tab);

 private:
  class TabReader;

  /// Throws the error again, with the file's name.
  [[noreturn]] void refuse(const std::runtime_error& error) const;

  Zip::Stream open(const std::string& part) const;
  void read_contents();
  void read_strings(const std::string& part);
  /// Returns the shared string with this index, which a cell of that row names.
  Cell shared_text(std::string_view index, std::int32_t row) const;

  std::filesystem::path file_;
  std::optional<Zip> zip_;
  std::vector<Tab> tabs_;
  bool counts_from_1904_ = false;
  bool awaits_calculation_ = true;  ///< whether a spreadsheet would work out every formula on opening it
  base::Spill strings_;
  Styles styles_;
  // The layout of the sheet that was read last, since a list is read several times.
  std::string laid_out_part_;
  std::shared_ptr<const TabLayout> layout_;
};

}  // namespace documents
