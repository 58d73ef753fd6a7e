#include "cli/batch/sender.h"

#include <fmt/core.h>

namespace cli::batch {
namespace {

constexpr std::size_t kWindowJobs = 512;
constexpr int kTriesOfAJob = 4;
/// A rate limit is waited out, however long that takes, with the pause of this try.
constexpr int kTriesAtRateLimit = 2;

/// Trying again is safe, since the request is a dry run or has an Idempotency-Key.
base::Task<> obtain(HttpClient& client, Answer& answer) {
  net::HttpRequest request = answer.job.request(answer.message_id.empty());
  if (!answer.message_id.empty()) request.headers["idempotency-key"] = answer.message_id;
  for (int tries = 1;; ++tries) {
    try {
      answer.reply = co_await client.send(request);
      co_return;
    } catch (const ApiError& error) {
      const bool is_about_the_row = error.code() != "EService" && !error.code().starts_with("ESignin");
      if (is_about_the_row) {
        answer.refusal = error.what();
        if (error.code() == "EMeter.NotFound")
          answer.refusal += " That is sgc, krn, ti and ea, in columns or as --sgc, --krn, --ti and --ea.";
        co_return;
      }
      if (error.is_rate_limit()) tries = kTriesAtRateLimit;
      if (error.code() != "EService" || tries == kTriesOfAJob) throw;
    } catch (const std::runtime_error&) {
      if (tries == kTriesOfAJob) throw;
    }
    co_await base::sleep(std::chrono::milliseconds(250) * tries * tries);
  }
}

}  // namespace

Sender::Sender(const config::ClientSettings& settings, int connections) {
  while (std::ssize(clients_) < connections) clients_.emplace_back(settings);
}

base::Json Sender::status() { return clients_.front().call({.method = "GET", .path = {"status"}}); }

void Sender::send(const Jobs& jobs, const std::string& batch_id,
                  const std::function<void(const Answer&)>& take) {
  Progress progress(batch_id.empty() ? "Checking" : "Issuing", jobs.size());
  for (std::int64_t first = 0; first < jobs.size(); first += std::int64_t{kWindowJobs}) {
    std::vector<Answer> window;
    for (const Job& job : jobs.read(first, kWindowJobs))
      window.push_back({job, batch_id.empty() ? "" : fmt::format("batch-{}-{}", batch_id, job.ordinal)});
    base::run_loop(send_window(window, progress));
    if (failure_) std::rethrow_exception(failure_);
    for (const Answer& answer : window) take(answer);
  }
}

base::Task<> Sender::send_window(std::vector<Answer>& window, Progress& progress) {
  next_ = 0;
  base::TaskGroup workers;
  for (HttpClient& client : clients_) workers.spawn(work(client, window, progress));
  co_await workers.join();
}

base::Task<> Sender::work(HttpClient& client, std::vector<Answer>& window, Progress& progress) {
  try {
    while (next_ < window.size() && !failure_) {
      Answer& answer = window[next_++];
      co_await obtain(client, answer);
      progress.step();
    }
  } catch (...) {
    failure_ = std::current_exception();
  }
}

}  // namespace cli::batch
