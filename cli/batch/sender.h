#pragma once

#include <deque>

#include "cli/batch/job.h"
#include "cli/batch/report.h"
#include "cli/client/http_client.h"

namespace cli::batch {

struct Answer {
  /// The key that the reply moves the meter to. It is null if the meter keeps its key.
  const base::Json& advice() const {
    return (reply["tokens"].items().empty() ? reply : reply["tokens"].items().front())["newConfig"];
  }

  /// Whether the meter had tokens under the job's reference before this batch.
  bool is_replay() const { return reply["isReplay"].is_true(); }
  bool is_voided() const { return !reply["void"].is_null() || !reply["earlier"]["void"].is_null(); }

  Job job;
  std::string message_id;  ///< empty in a dry run
  base::Json reply;
  std::string refusal;  ///< empty unless the server refused
};

/// Sends jobs over several connections at once.
class Sender {
 public:
  Sender(const config::ClientSettings& settings, int connections);

  /// Returns the reply of GET /v1/status.
  base::Json status();

  /// Gives each job's answer to `take`, in order. Without a batch id it is a dry run. Throws if the server
  /// cannot be reached or will not have this user.
  void send(const Jobs& jobs, const std::string& batch_id, const std::function<void(const Answer&)>& take);

 private:
  base::Task<> send_window(std::vector<Answer>& window, Progress& progress);
  base::Task<> work(HttpClient& client, std::vector<Answer>& window, Progress& progress);

  std::deque<HttpClient> clients_;
  std::size_t next_ = 0;  ///< the next position in the window
  std::exception_ptr failure_;
};

}  // namespace cli::batch
