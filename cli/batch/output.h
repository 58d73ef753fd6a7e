#pragma once

#include <filesystem>

#include "cli/batch/sender.h"
#include "cli/client/slip_options.h"
#include "sts/amount.h"

namespace cli::batch {

/// Picks which of the list's unread columns go to the output, and maps the place of each to its heading
/// there. If the list is itself an earlier output, its tokens are not copied.
std::map<std::size_t, std::string> copied_columns(const std::vector<std::string>& other_headings);

/// The file of tokens, which only its owner may read. It is FILE.partial until finish().
class Output {
 public:
  /// `jobs` must outlive this object.
  Output(std::filesystem::path file, const Jobs& jobs, SlipOptions slip);

  void add(const Answer& answer);
  /// Renames FILE.partial to FILE, once all of it is on the disk.
  void finish();

 private:
  std::filesystem::path file_;
  std::string partial_;
  base::UniqueFd fd_;
  const Jobs& jobs_;
  SlipOptions slip_;
  std::map<std::size_t, std::string> copied_;
};

/// Counts what was issued, or would be.
struct Tally {
  void add(const Answer& answer);
  /// Sums up, as in "2 rows: 6 tokens, 1 key change; Credit:Electricity 100.0 kWh".
  std::string describe() const;

  std::int64_t rows = 0;
  std::int64_t replayed = 0;  ///< other rows, whose reference had tokens already
  std::int64_t voided = 0;    ///< those of them whose sale was voided
  std::int64_t tokens = 0;
  std::int64_t key_changes = 0;
  bool has_changed_listed_key = false;        ///< whether a row that is not by number has had its key changed
  std::int64_t pending = 0;                   ///< rows whose meters may need an earlier key change first
  std::int64_t transactions = 0;              ///< known only in a dry run
  std::map<std::int64_t, sts::Units> credit;  ///< transfer units by subclass
};

}  // namespace cli::batch
