#pragma once

#include <cstdio>
#include <memory>
#include <optional>
#include <vector>

#include "base/bytes.h"
#include "net/http.h"
#include "sts/meter.h"

namespace cli::batch {

/// What one row asks for.
struct Job {
  struct Destination {
    sts::KeyId key;
    sts::Ti ti;
  };

  /// For the JSON API.
  net::HttpRequest request(bool is_dry_run) const;

  std::int64_t row = 0;      ///< in the spreadsheet
  std::int64_t ordinal = 0;  ///< among the jobs, from 1; titles and blank rows do not move it
  sts::Meter meter;
  sts::Ken ken;
  std::optional<double> transfer_amount;  ///< empty for a key change alone
  std::int64_t subclass = 0;
  std::optional<Destination> to;
  bool keeps_key = false;  ///< no automatic key change
  bool takes_three_tokens = false;
};

/// A batch's jobs, in a file that has no name: the list may be long, and what is issued is what was checked.
class Jobs {
 public:
  Jobs();

  void add(Job job);
  /// Up to `most`, from the one at this index.
  std::vector<Job> read(std::int64_t first, std::size_t most) const;

  std::int64_t size() const { return size_; }
  /// Of what the jobs ask for, and their order.
  std::string digest() const { return base::to_hex(digest_); }

 private:
  std::unique_ptr<std::FILE, int (*)(std::FILE*)> file_;
  std::int64_t size_ = 0;
  base::Bytes digest_;
};

}  // namespace cli::batch
