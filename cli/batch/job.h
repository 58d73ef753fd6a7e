#pragma once

#include <array>
#include <optional>
#include <vector>

#include "base/bytes.h"
#include "base/spill.h"
#include "cli/client/management.h"
#include "documents/lists/meter_row.h"
#include "net/http.h"

namespace cli::batch {

/// What one row asks for.
struct Job {
  /// The call of the JSON API that carries the job out.
  net::HttpRequest request(bool is_dry_run) const;
  /// The credit that the row asks for, or null if it asks for something else.
  const server::Request::Credit* credit() const { return std::get_if<server::Request::Credit>(&operation); }

  std::int64_t row = 0;      ///< the row's number in the spreadsheet
  std::int64_t ordinal = 0;  ///< among the jobs, from 1; titles and blank rows do not move it
  documents::lists::ListedMeter listed;
  Operation operation;
  std::optional<server::Amendment> to;
  bool keeps_key = false;  ///< no automatic key change
  bool takes_three_tokens = false;
  server::Timing timing;
  // These are text that ends in NUL, since a job is kept as its bytes. Each is empty if it is not given.
  std::array<char, 16> purpose{};
  std::array<char, server::kLongestReferenceBytes + 1> reference{};
  bool is_by_number = false;  ///< if set, only the number in `listed` counts
};

/// A batch's jobs, on the disk: the list may be long, and what is issued is what was checked.
class Jobs {
 public:
  /// Takes the headings of the list's columns that are not read.
  explicit Jobs(std::vector<std::string> other_headings) : other_headings_(std::move(other_headings)) {}

  void add(Job job, const std::vector<std::string>& other_cells);
  /// Returns up to `most` jobs, starting at the index `first`.
  std::vector<Job> read(std::int64_t first, std::size_t most) const;

  const std::vector<std::string>& other_headings() const { return other_headings_; }
  std::vector<std::string> other_cells(const Job& job) const;

  std::int64_t size() const { return jobs_.size(); }
  bool has_any_by_number() const { return has_any_by_number_; }
  bool has_any_reference() const { return has_any_reference_; }
  /// A hash of what the jobs ask for, and of their order.
  std::string digest() const { return base::to_hex(digest_); }

 private:
  std::vector<std::string> other_headings_;
  base::Spill jobs_;
  base::Spill other_cells_;
  base::Bytes digest_;
  bool has_any_by_number_ = false;
  bool has_any_reference_ = false;
};

}  // namespace cli::batch
