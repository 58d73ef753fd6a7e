#include "server/node/jobs.h"

#include "db/schema.h"
#include "server/node/parts.h"

namespace server {
namespace {

using namespace std::chrono_literals;
using base::Task;

struct Job {
  /// A job that writes is skipped while nothing can commit, since it would only wait for its time-out.
  enum class Runs { kAlways, kIfWritable };

  std::string_view name;
  base::Clock::duration period;
  Runs runs;
  /// Does a bounded part of the work, and gives true if more is waiting.
  std::function<Task<bool>()> step;
};

bool is_writable(const NodeParts& node) { return !node.readiness.trouble_for_all(); }

/// Makes a step of work that is done in one go.
Task<bool> whole(Task<> work) {
  co_await work;
  co_return false;
}

Task<> tend_modules(NodeParts& node) {
  co_await node.key_memory.keep_up();
  co_await node.counters.take_due_readings();
  co_await node.keys.resume_loads();
}

Task<> finish_indexes(NodeParts& node, bool& is_done) {
  if (!is_done) is_done = co_await db::finish_indexes(node.for_reports, node.jobs);
}

std::vector<Job> jobs_of(NodeParts& node) {
  using enum Job::Runs;
  return {
      {"status", 1s, kAlways, [&] { return whole(node.monitor.check_database()); }},
      {"modules", 1s, kIfWritable, [&] { return whole(tend_modules(node)); }},
      {"nodes", 1s, kAlways, [&] { return whole(node.node_watch.step()); }},
      {"excesses", 1s, kIfWritable, [&] { return whole(node.excesses.save()); }},
      {"positions", 1s, kIfWritable, [&] { return node.positions.step(); }},
      {"sweep", 2s, kIfWritable, [&] { return node.sweep.step(); }},
      {"census", 2s, kIfWritable, [&] { return node.meters.census.step(); }},
      {"drafts", 2s, kIfWritable, [&] { return node.meters.drafts.step(); }},
      {"imports", 2s, kIfWritable, [&] { return node.ledger_imports.step(); }},
      {"retention", 2s, kIfWritable, [&] { return node.retention.step(); }},
      {"sign-ins", 1s, kIfWritable, [&] { return whole(node.access.save(false)); }},
      {"seal", 1s, kAlways, [&] { return node.seal_jobs.step(is_writable(node)); }},
      {"seal-pruning", 2s, kIfWritable, [&] { return whole(node.seal_jobs.allow_pruning()); }},
      {"approvals", 5s, kIfWritable, [&] { return node.approvals.step(); }},
      {"indexes", 10s, kIfWritable,
       [&, is_done = !node.settings.database.migrate]() mutable {
         return whole(finish_indexes(node, is_done));
       }},
  };
}

Task<> repeat(NodeParts& node, Job job) {
  std::string last_failure;
  while (!node.jobs.is_ending()) {
    base::Clock::duration pause = job.period;
    std::string_view outcome = "skipped";
    try {
      if (job.runs == Job::Runs::kAlways || is_writable(node)) {
        const base::Deadline began = base::Clock::now();
        const bool has_more = co_await job.step();
        if (has_more) pause = std::min(job.period, 2 * (base::Clock::now() - began));
        outcome = has_more ? "has more" : "done";
      }
      last_failure.clear();
    } catch (const std::exception& error) {
      outcome = "failed";
      if (std::exchange(last_failure, error.what()) != error.what())
        base::log(base::LogLevel::kWarning, "a background job failed",
                  {{"job", job.name}, {"cause", error.what()}});
    }
    base::log(base::LogLevel::kDebug, "job ran", {{"job", job.name}, {"outcome", outcome}});
    co_await node.jobs.rest(pause);
  }
}

/// The probe sets its own pace, which is quicker while the node cannot sell.
Task<> keep_probing(NodeParts& node) {
  while (!node.jobs.is_ending()) {
    const db::Deadlines::Span pause = co_await node.readiness.probe();
    node.monitor.log_readiness();
    base::log(base::LogLevel::kDebug, "job ran", {{"job", "probe"}, {"outcome", "done"}});
    co_await node.jobs.rest(pause);
  }
}

}  // namespace

void start_jobs(NodeParts& node) {
  node.jobs.spawn(keep_probing(node));
  for (Job& job : jobs_of(node)) node.jobs.spawn(repeat(node, std::move(job)));
}

Task<> save_what_jobs_hold(NodeParts& node) {
  if (is_writable(node)) co_await base::catching(node.key_memory.keep_up(true));
  if (is_writable(node)) co_await base::catching(node.excesses.save());
  if (is_writable(node)) co_await base::catching(node.access.save(true));
}

}  // namespace server
