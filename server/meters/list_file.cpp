#include "server/meters/list_file.h"

#include <sys/mman.h>

#include "base/text.h"

namespace server {
namespace {

constexpr std::size_t kRowsPerPart = 2000;
constexpr std::int64_t kMostFaultsNamed = 20;

}  // namespace

ListFile::ListFile(std::string_view bytes, const Options& options)
    : memory_(::memfd_create("meter-list", MFD_CLOEXEC)),
      path_(fmt::format("/proc/self/fd/{}", memory_.get())) {
  if (!memory_) base::throw_errno("cannot hold a list of meters");
  base::write_all(memory_, bytes, path_);
  try {
    notes_.emplace(
        sheet_.emplace(path_, options.hints, documents::lists::Intent{.defaults = options.defaults}));
  } catch (const documents::lists::Unclear& unclear) {
    throw UnclearList(unclear);
  } catch (const std::runtime_error& error) {
    refuse(error);
  }
}

std::vector<documents::lists::RecordRow> ListFile::next() {
  std::vector<documents::lists::RecordRow> rows;
  try {
    while (rows.size() < kRowsPerPart && !is_at_end_) {
      is_at_end_ = !sheet_->next();
      if (is_at_end_ || !sheet_->reason_to_skip().empty()) continue;
      ++rows_;
      try {
        rows.push_back(read_record_row(*sheet_));
        if (const auto warning = block_warning(*sheet_, rows.back())) notes_->add_block(*warning);
      } catch (const std::runtime_error& error) {
        add_fault(sheet_->row().number, error.what());
      }
    }
  } catch (const std::runtime_error& error) {
    refuse(error);
  }
  return rows;
}

void ListFile::add_fault(std::int64_t row, std::string_view cause) {
  if (++faults_ <= kMostFaultsNamed) first_faults_ += fmt::format("\nRow {}: {}", row, cause);
}

void ListFile::refuse_faults() const {
  if (rows_ == 0) throw sts::Refusal(sts::Fault::kParamRange, "The list has no rows below its header.");
  if (faults_ == 0) return;
  throw sts::Refusal(
      sts::Fault::kParamRange, "Nothing was imported. Mend {} row{}{}.{}", faults_, faults_ == 1 ? "" : "s",
      faults_ > kMostFaultsNamed ? fmt::format(", of which {} are shown", kMostFaultsNamed) : "",
      first_faults_);
}

void ListFile::refuse(const std::exception& error) const {
  throw sts::Refusal(sts::Fault::kParamRange, "Nothing was imported: {}",
                     base::replace_all(error.what(), path_, "the list"));
}

}  // namespace server
