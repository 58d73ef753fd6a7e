#include "cli/batch/job.h"

#include <cstring>

#include "base/crypto.h"
#include "cli/client/http_request.h"

namespace cli::batch {

static_assert(std::is_trivially_copyable_v<Job>);

net::HttpRequest Job::request(bool is_dry_run) const {
  server::MeterConfig config = server::config_of(listed.meter, listed.ken);
  config.new_config = to;
  config.allow_krn_update = config.allow_ken_update = !keeps_key;
  config.allow_three_tokens = takes_three_tokens;
  config.is_by_number = is_by_number;
  server::Request call{.meter = config, .operation = operation, .timing = timing};
  if (purpose.front() != '\0') call.purpose = purpose.data();
  if (reference.front() != '\0') call.reference = reference.data();
  net::HttpRequest request = to_http(call, is_dry_run);
  request.headers["priority"] = "u=7";  // it gives way to sales
  return request;
}

void Jobs::add(Job job, const std::vector<std::string>& other_cells) {
  job.ordinal = size() + 1;
  if (job.is_by_number) has_any_by_number_ = true;
  if (job.reference.front() != '\0') has_any_reference_ = true;
  jobs_.add({reinterpret_cast<const char*>(&job), sizeof job});
  for (const std::string& cell : other_cells) other_cells_.add(cell);
  digest_ = base::sha256(base::as_bytes(digest() + job.request(false).body));
}

std::vector<Job> Jobs::read(std::int64_t first, std::size_t most) const {
  std::vector<Job> jobs(std::min(most, static_cast<std::size_t>(size() - first)));
  for (Job& job : jobs) std::memcpy(&job, jobs_[first++].data(), sizeof job);
  return jobs;
}

std::vector<std::string> Jobs::other_cells(const Job& job) const {
  std::vector<std::string> cells(other_headings_.size());
  std::int64_t at = (job.ordinal - 1) * std::ssize(cells);
  for (std::string& cell : cells) cell = other_cells_[at++];
  return cells;
}

}  // namespace cli::batch
