#include "documents/workbook.h"

#include <map>

#include <fmt/core.h>

#include "base/text.h"
#include "documents/xml.h"

namespace documents {
namespace {

using XmlEvent = XmlReader::Event;

constexpr std::size_t kMostWorkbookParts = 10'000;
constexpr std::size_t kMostStyles = 65'536;
constexpr std::size_t kMostColumns = 16'384;

bool is_yes(std::string_view attribute) { return attribute == "1" || attribute == "true"; }

void check_size(std::size_t size, std::size_t most, std::string_view what) {
  if (size > most) throw std::runtime_error(fmt::format("it has more than the limit of {} {}", most, what));
}

/// Calls `take` for each event of the part, with the reader, which it may move on.
void read_each(Zip::Stream part, const auto& take) {
  XmlReader xml(std::move(part));
  for (XmlEvent event = xml.next(); event.kind != XmlEvent::Kind::kFinish; event = xml.next())
    take(event, xml);
}

struct CellText {
  std::optional<std::string> value;
  bool has_formula = false;
};

/// Of the element that has just started: a cell or a shared string. Phonetic hints are left out.
CellText read_cell_text(XmlReader& xml, std::string_view element) {
  CellText cell;
  bool is_in_value = false;
  bool is_in_hint = false;
  for (XmlEvent event = xml.next(); !event.ends(element); event = xml.next()) {
    if (event.kind == XmlEvent::Kind::kText) {
      if (is_in_value) check_size(cell.value->append(event.text).size(), kLongestRowBytes, "bytes in a cell");
      continue;
    }
    is_in_hint = event.starts("rPh") || (is_in_hint && !event.ends("rPh"));
    is_in_value = !is_in_hint && (event.starts("v") || event.starts("t"));
    if (is_in_value && !cell.value) cell.value.emplace();
    cell.has_formula = cell.has_formula || event.starts("f");
  }
  return cell;
}

/// "C7" is 2. Empty if the cell does not say.
std::optional<std::size_t> column_in(std::string_view reference) {
  std::size_t column = 0;
  for (const char letter : reference.substr(0, reference.find_first_of("0123456789"))) {
    column = column * 26 + static_cast<unsigned char>(letter - 'A') + 1;
    check_size(column, kMostColumns, "columns");
  }
  return column == 0 ? std::nullopt : std::optional(column - 1);
}

struct Relation {
  std::string type;  ///< its last word
  std::string part;
};

std::map<std::string, Relation> read_relations(Zip::Stream list, const std::filesystem::path& folder) {
  std::map<std::string, Relation> by_id;
  read_each(std::move(list), [&](const XmlEvent& event, XmlReader& /*xml*/) {
    if (!event.starts("Relationship")) return;
    by_id[std::string(event["Id"])] = {std::string(base::split(event["Type"], '/').back()),
                                       (folder / event["Target"]).lexically_normal().relative_path()};
    check_size(by_id.size(), kMostWorkbookParts, "parts");
  });
  return by_id;
}

}  // namespace

template <class Step>
auto Workbook::naming_file(Step step) const {
  try {
    return step();
  } catch (const std::runtime_error& error) {
    throw std::runtime_error(fmt::format(
        "{} cannot be read as a workbook: {}. Save the list as .xlsx or CSV.", file_.string(), error.what()));
  }
}

class Workbook::TabReader : public RowReader {
 public:
  TabReader(const Workbook& book, const Tab& tab) : book_(book), xml_(book.open(tab.part)) {}

  std::optional<std::vector<std::string>> next() override {
    return book_.naming_file([this]() -> std::optional<std::vector<std::string>> {
      for (XmlEvent event = xml_.next(); event.kind != XmlEvent::Kind::kFinish; event = xml_.next()) {
        if (event.starts("row")) return read_row(event);
      }
      return std::nullopt;
    });
  }

  std::int64_t row() const override { return row_; }
  bool is_hidden() const override { return is_hidden_; }

 private:
  std::vector<std::string> read_row(const XmlEvent& start) {
    row_ = std::max(row_ + 1, std::int64_t{base::parse_number<int>(start["r"]).value_or(0)});
    is_hidden_ = is_yes(start["hidden"]);
    std::vector<std::string> cells;
    std::size_t bytes = 0;
    for (XmlEvent event = xml_.next(); !event.ends("row"); event = xml_.next()) {
      if (!event.starts("c")) continue;
      const std::size_t column = column_in(event["r"]).value_or(cells.size());
      if (column < cells.size()) throw std::runtime_error(fmt::format("row {} has cells out of order", row_));
      cells.resize(column);
      cells.push_back(tidy_cell(base::replace_all(read_cell(event), "_x000D_", "")));
      check_size(bytes += cells.back().size() + 1, kLongestRowBytes, "bytes in a row");
    }
    return cells;
  }

  std::string read_cell(const XmlEvent& start) {
    const std::string_view type = start["t"];
    const CellText cell = read_cell_text(xml_, "c");
    std::string value = cell.value.value_or("");
    // Taken for blank, it would let an option stand in for the value that a spreadsheet shows.
    if (cell.has_formula && (!cell.value || (value.empty() && type != "str"))) return "#NOT CALCULATED";
    if (type == "s" && !value.empty()) {
      const std::int64_t index = base::parse_number<std::int64_t>(base::trim(value)).value_or(-1);
      if (index < 0 || index >= book_.strings_.size())
        throw std::runtime_error(fmt::format("a text of row {} is missing", row_));
      return book_.strings_[index];
    }
    if (type == "b") return value == "1" ? "TRUE" : "FALSE";
    if (!type.empty() && type != "n") return value;
    const std::size_t style = base::parse_number<std::size_t>(start["s"]).value_or(0);
    return (style < book_.styles_.size() ? book_.styles_[style] : NumberFormat())
        .show(base::trim(value), book_.counts_from_1904_);
  }

  const Workbook& book_;
  XmlReader xml_;
  std::int64_t row_ = 0;
  bool is_hidden_ = false;
};

Workbook::Workbook(std::filesystem::path file)
    : file_(std::move(file)), zip_(naming_file([this] { return Zip::in_file(file_, kMostWorkbookParts); })) {
  naming_file([this] { read_contents(); });
}

std::unique_ptr<RowReader> Workbook::read(const Tab& tab) const {
  return naming_file([&] { return std::make_unique<TabReader>(*this, tab); });
}

Zip::Stream Workbook::open(const std::string& part) const {
  // A sheet packs to about a tenth, and one that is nearly all the same to a hundredth.
  constexpr std::uint64_t kMostShrinking = 200;
  constexpr std::uint64_t kSmallPartBytes = 4 << 20;
  const Zip::Entry* entry = zip_.find(part);
  if (entry == nullptr) throw std::runtime_error(fmt::format("it has no part {}", base::quote(part)));
  if (entry->size > kLargestPartBytes ||
      (entry->size > kSmallPartBytes && entry->size / kMostShrinking > entry->packed_size))
    throw std::runtime_error(fmt::format("its part {} unpacks past the limit", base::quote(part)));
  return zip_.open(*entry);
}

void Workbook::read_contents() {
  if (zip_.find("mimetype") != nullptr) throw std::runtime_error("it is an OpenDocument file");
  std::filesystem::path main = "xl/workbook.xml";
  if (zip_.find("_rels/.rels") == nullptr) throw std::runtime_error("it is some other zip");
  for (const auto& [id, relation] : read_relations(open("_rels/.rels"), "")) {
    if (relation.type == "officeDocument") main = relation.part;
  }
  const std::filesystem::path folder = main.parent_path();
  std::map<std::string, Relation> relations =
      read_relations(open(folder / "_rels" / (main.filename().string() + ".rels")), folder);
  for (const auto& [id, relation] : relations) {
    if (relation.type == "sharedStrings" && strings_.size() == 0) read_strings(relation.part);
    if (relation.type == "styles" && styles_.empty()) read_styles(relation.part);
  }
  read_each(open(main), [&](const XmlEvent& event, XmlReader& /*xml*/) {
    if (event.starts("workbookPr") && is_yes(event["date1904"])) counts_from_1904_ = true;
    if (!event.starts("sheet")) return;
    const auto relation = relations.extract(std::string(event["id"]));
    if (!relation || relation.mapped().type != "worksheet") return;
    tabs_.push_back({std::string(event["name"].substr(0, 256)), relation.mapped().part,
                     !event["state"].empty() && event["state"] != "visible"});
  });
  if (tabs_.empty()) throw std::runtime_error("it has no sheet");
}

void Workbook::read_strings(const std::string& part) {
  read_each(open(part), [this](const XmlEvent& event, XmlReader& xml) {
    if (event.starts("si")) strings_.add(read_cell_text(xml, "si").value.value_or(""));
  });
}

void Workbook::read_styles(const std::string& part) {
  std::map<int, NumberFormat> own;
  bool is_in_cell_styles = false;
  read_each(open(part), [&](const XmlEvent& event, XmlReader& /*xml*/) {
    const int id = base::parse_number<int>(event["numFmtId"]).value_or(0);
    if (event.starts("numFmt")) own.emplace(id, NumberFormat::parse(event["formatCode"].substr(0, 256)));
    is_in_cell_styles = event.starts("cellXfs") || (is_in_cell_styles && !event.ends("cellXfs"));
    if (is_in_cell_styles && event.starts("xf"))
      styles_.push_back(own.contains(id) ? own.at(id) : NumberFormat::built_in(id));
    check_size(std::max(own.size(), styles_.size()), kMostStyles, "styles");
  });
}

}  // namespace documents
