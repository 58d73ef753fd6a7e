#include "documents/workbook/workbook.h"

#include <algorithm>
#include <array>
#include <map>

#include <fmt/core.h>

#include "base/text.h"
#include "documents/workbook/tab_reader.h"

namespace documents {
namespace {

using XmlEvent = XmlReader::Event;

constexpr std::size_t kMostWorkbookParts = 10'000;
constexpr std::size_t kMostSheets = 1000;
constexpr std::size_t kLongestNameBytes = 256;
/// A shared string is stored after a byte that gives its place here.
constexpr std::array<std::string_view, 4> kDoubtsOfText{"", kStruckThrough, kInvisible, kRaisedDigits};

struct Relation {
  std::string type;  ///< its last word
  std::string part;
};

/// A target is a URL, though some writers give a path of Windows.
std::string part_named(std::string_view target, const std::filesystem::path& folder) {
  const std::string path = base::replace_all(base::replace_all(std::string(target), "\\", "/"), "%20", " ");
  return (folder / path).lexically_normal().relative_path();
}

/// Keeps only the relations to parts that are read.
std::map<std::string, Relation> read_relations(Zip::Stream list, const std::filesystem::path& folder) {
  std::map<std::string, Relation> by_id;
  XmlReader(std::move(list)).for_each([&](const XmlEvent& event) {
    const std::string_view type = event["Type"].substr(event["Type"].rfind('/') + 1);
    if (type != "officeDocument" && type != "worksheet" && type != "sharedStrings" && type != "styles")
      return;
    check_size(std::max(event["Id"].size(), event["Target"].size()), kLongestNameBytes,
               "bytes in the name of a part");
    by_id[std::string(event["Id"])] = {std::string(type), part_named(event["Target"], folder)};
    check_size(by_id.size(), kMostSheets, "sheets");
  });
  return by_id;
}

void check_unpacked_size(const Zip& zip, std::uint64_t packed_bytes) {
  // A sheet packs to about a tenth, and one that is nearly all the same to a hundredth.
  constexpr std::uint64_t kMostShrinking = 200;
  constexpr std::uint64_t kSmallBytes = 4 << 20;
  constexpr std::uint64_t kLargestPartBytes = std::uint64_t{1} << 30;
  std::uint64_t total = 0;
  for (const Zip::Entry& entry : zip.entries()) {
    total += entry.size;
    if (entry.size > kLargestPartBytes || total > std::max(kSmallBytes, packed_bytes * kMostShrinking))
      throw std::runtime_error(fmt::format("its part {} unpacks past the limit", base::quote(entry.name)));
  }
}

/// Takes the element calcPr, of ECMA-376 18.2.2.
bool asks_for_calculation(const XmlEvent& event) {
  return event.is_yes("fullCalcOnLoad") || event.is_no("calcCompleted") || event["calcId"] == "0" ||
         (event["calcMode"] == "manual" && event.is_no("calcOnSave"));
}

}  // namespace

Workbook::Workbook(std::filesystem::path file) : file_(std::move(file)) {
  try {
    zip_ = Zip::in_file(file_, kMostWorkbookParts);
    read_contents();
  } catch (const std::runtime_error& error) {
    refuse(error);
  }
}

void Workbook::refuse(const std::runtime_error& error) const {
  throw std::runtime_error(fmt::format("{} cannot be read as a workbook: {}. Save the list as .xlsx or CSV.",
                                       file_.string(), error.what()));
}

std::unique_ptr<RowReader> Workbook::read(const Tab& tab) {
  try {
    if (!layout_ || laid_out_part_ != tab.part) {
      layout_.reset();
      layout_ = std::make_shared<TabLayout>(open(tab.part), styles_);
      laid_out_part_ = tab.part;
    }
    return std::make_unique<TabReader>(*this, open(tab.part), layout_);
  } catch (const std::runtime_error& error) {
    refuse(error);
  }
}

Zip::Stream Workbook::open(const std::string& part) const {
  const Zip::Entry* entry = zip_->find(part);
  if (entry == nullptr) entry = zip_->find(base::replace_all(part, " ", "%20"));
  if (entry == nullptr) throw std::runtime_error(fmt::format("it has no part {}", base::quote(part)));
  return zip_->open(*entry);
}

void Workbook::read_contents() {
  if (zip_->find("mimetype") != nullptr) throw std::runtime_error("it is an OpenDocument file");
  if (zip_->find("_rels/.rels") == nullptr) throw std::runtime_error("it is some other zip");
  check_unpacked_size(*zip_, file_size(file_));
  std::filesystem::path main = "xl/workbook.xml";
  for (const auto& [id, relation] : read_relations(open("_rels/.rels"), "")) {
    if (relation.type == "officeDocument") main = relation.part;
  }
  const std::filesystem::path folder = main.parent_path();
  std::map<std::string, Relation> relations =
      read_relations(open(folder / "_rels" / (main.filename().string() + ".rels")), folder);
  const auto part_of = [&](std::string_view type) {
    const auto found =
        std::ranges::find_if(relations, [&](const auto& each) { return each.second.type == type; });
    return found == relations.end() ? "" : found->second.part;
  };
  if (const std::string part = part_of("sharedStrings"); !part.empty()) read_strings(part);
  if (const std::string part = part_of("styles"); !part.empty()) styles_ = Styles(open(part));
  int sheets_before_active = 0;
  XmlReader(open(main)).for_each([&](const XmlEvent& event) {
    if (event.starts("workbookView"))
      sheets_before_active = base::parse_number<std::uint16_t>(event["activeTab"]).value_or(0);
    if (event.starts("workbookPr") && event.is_yes("date1904")) counts_from_1904_ = true;
    if (event.starts("calcPr")) awaits_calculation_ = asks_for_calculation(event);
    if (!event.starts("sheet")) return;
    const bool is_active = sheets_before_active-- == 0;
    const auto relation = relations.extract(std::string(event["id"]));
    if (!relation || relation.mapped().type != "worksheet") return;
    const std::string& part = relation.mapped().part;
    if (std::ranges::count(tabs_, base::to_lower(part), &Tab::part) > 0)
      throw std::runtime_error("two of its sheets are the same part");
    tabs_.push_back({unescaped(event["name"].substr(0, kLongestNameBytes)), base::to_lower(part),
                     !event["state"].empty() && event["state"] != "visible", is_active});
  });
  if (tabs_.empty()) throw std::runtime_error("it has no sheet");
}

void Workbook::read_strings(const std::string& part) {
  XmlReader xml(open(part));
  xml.for_each([&](const XmlEvent& event) {
    if (!event.starts("si")) return;
    const CellText stored = read_cell_text(xml, "si");
    const auto doubt = std::ranges::find(kDoubtsOfText, stored.doubt) - kDoubtsOfText.begin();
    strings_.add(static_cast<char>(doubt) + stored.text.value_or(""));
  });
}

Cell Workbook::shared_text(std::string_view index, std::int32_t row) const {
  const std::int64_t at = base::parse_number<std::int64_t>(index).value_or(-1);
  if (at < 0 || at >= strings_.size())
    throw std::runtime_error(fmt::format("a text of row {} is missing", row));
  const std::string stored = strings_[at];
  return {stored.substr(1), kDoubtsOfText.at(static_cast<unsigned char>(stored.front()))};
}

}  // namespace documents
