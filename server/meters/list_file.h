#pragma once

#include "base/file.h"
#include "documents/lists/questions/question.h"
#include "documents/lists/record_row.h"
#include "server/meters/list_notes.h"
#include "sts/refusal.h"

namespace server {

/// The refusal of a list that raises questions.
struct UnclearList : sts::Refusal {
  explicit UnclearList(const documents::lists::Unclear& cause)
      : Refusal(sts::Fault::kParamRange, "Nothing was imported. {}", cause.what()),
        questions(cause.questions()) {}

  std::vector<documents::lists::Question> questions;
};

/// A list of meters that a caller has sent, as CSV or .xlsx. Reading blocks, so it is for a worker's thread.
class ListFile {
 public:
  struct Options {
    documents::lists::Hints hints;
    documents::lists::MeterDefaults defaults;
  };

  /// This and next() throw Refusal if the list as a whole cannot be read.
  ListFile(std::string_view bytes, const Options& options);
  /// Returns some more of the list's good rows, or none after the last.
  std::vector<documents::lists::RecordRow> next();

  void add_fault(std::int64_t row, std::string_view cause);
  /// Throws Refusal, naming the first few, if any row is at fault or there is no row.
  void refuse_faults() const;
  /// Call this last.
  ListNotes take_notes() { return std::move(notes_.value()); }

 private:
  [[noreturn]] void refuse(const std::exception& error) const;

  base::UniqueFd memory_;
  std::string path_;
  std::optional<documents::lists::Sheet> sheet_;
  std::optional<ListNotes> notes_;
  bool is_at_end_ = false;
  std::int64_t rows_ = 0;
  std::int64_t faults_ = 0;
  std::string first_faults_;
};

}  // namespace server
