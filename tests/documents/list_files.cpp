#include "tests/documents/list_files.h"

#include <fstream>

#include <fmt/core.h>
#include <gmock/gmock.h>

#include "base/bytes.h"
#include "base/crypto.h"
#include "base/text.h"
#include "documents/lists/amounts.h"
#include "documents/lists/meter_row.h"
#include "sts/transfer.h"

namespace documents::lists {
namespace {

struct ListFile {
  ~ListFile() { std::remove(path.c_str()); }
  std::string path = testing::TempDir() + "list-" + base::to_hex(base::random_bytes(8));
};

}  // namespace

void expect_each(const std::function<std::string(const std::string&)>& read, Pairs cases) {
  for (const auto& [input, expected] : cases) {
    SCOPED_TRACE(base::printable(input.substr(0, 200)) + " -> " + expected);
    try {
      EXPECT_EQ(read(input), expected);
    } catch (const std::runtime_error& error) {
      EXPECT_TRUE(expected.starts_with('!')) << error.what();
      EXPECT_THAT(error.what(), testing::HasSubstr(expected.substr(1)));
    }
  }
}

void expect_rows(const Describe& describe, Pairs cases, const Intent& intent, const Hints& hints) {
  const auto read = [&](const std::string& bytes) {
    const ListFile file;
    std::ofstream(file.path, std::ios::binary)
        << (bytes.starts_with("PK") ? bytes : base::replace_all(bytes, "@", "01234567897"));
    std::vector<std::string> rows;
    for (Sheet sheet(file.path, hints, intent); sheet.next();) {
      const std::string skipped(sheet.reason_to_skip());
      rows.push_back(fmt::format("{}: {}", sheet.row().number, skipped.empty() ? describe(sheet) : skipped));
    }
    return base::join(rows, "; ");
  };
  expect_each(read, cases);
}

Hints hints_of(std::initializer_list<const char*> mappings) {
  Hints hints;
  for (const char* mapping : mappings) hints.add_column(mapping);
  return hints;
}

std::string sale_in(const Sheet& sheet) {
  std::string text(read_number_alone(sheet).drn());
  if (const auto credit = read_credit(sheet)) text += fmt::format(" {}", credit->transfer_amount / 10);
  for (const Column& column : sheet.columns()) {
    if (!column.is_read && !column.heading.empty())
      text += fmt::format(" {}={}", column.heading, sheet.row()[column.at].text);
  }
  return text;
}

std::string credit_in(const Sheet& sheet) {
  sheet.check_shape();
  const std::optional<ListedCredit> credit = read_credit(sheet);
  if (!credit) return "nothing";
  const sts::ReceiptLine line =
      sts::receipt_line(sts::Transfer::credit(credit->subclass, credit->transfer_amount));
  return fmt::format("{} {}", line.scaled_amount,
                     credit->subclass < 4 ? line.scaled_unit : line.description.substr(7));
}

std::string key_in(const Sheet& sheet) {
  std::string text = "by number";
  if (!goes_by_record(sheet)) {
    const auto [meter, ken] = read_meter(sheet);
    text = fmt::format("{} ti{} ea{} tct{} ken{}", to_string(meter.key), meter.ti.value(),
                       static_cast<int>(meter.ea), meter.tct.value(), ken.value());
  }
  for (const std::string_view field : {"to_sgc", "to_krn", "to_ti"}) {
    if (const Code code = read_code(sheet, field)) text += fmt::format(" {}={}", field, *code);
  }
  return text;
}

}  // namespace documents::lists
