#pragma once

#include "db/database.h"
#include "db/ledger/deadlines.h"
#include "db/ledger/store.h"

namespace db {

/// The store on PostgreSQL: a call for each of the schema's procedures.
class PostgresStore final : public LedgerStore {
 public:
  /// How many batches of requests, and of results, may be under way at once.
  static constexpr std::size_t kLanes = 2;

  /// Takes its own share of the connections of `database`. `node` is the node's name without "stsvend ";
  /// without one, a probe leaves no trace.
  PostgresStore(const Database& database, std::optional<std::string> node, const Deadlines& deadlines);

  base::Task<Instant> record_requests(std::vector<Request*> batch) override;
  base::Task<> record_results(std::vector<ResultWrite*> batch, Instant expected) override;
  base::Task<bool> record_failover(const Request& request, int attempt, const Result& failure,
                                   const std::string& next_module) override;
  base::Task<std::optional<std::string>> latest(int user_id, const std::string& message_id) override;
  base::Task<std::optional<std::string>> holder_of(const sts::MeterPan& pan,
                                                   const std::string& reference) override;
  base::Task<std::optional<std::string>> rule_out(int user_id, const std::string& message_id,
                                                  Instant not_before, Instant node_time) override;
  base::Task<std::optional<LedgerEntry>> read(const std::string& id) override;
  base::Task<std::string> in_words(const base::Json& arguments) override;
  base::Task<bool> count_repeat(const std::string& id) override;
  base::Task<> settle(const std::string& id, Instant node_time) override;
  base::Task<Probe> probe(int trial_vends) override;

 private:
  std::optional<std::string> node_;
  Deadlines deadlines_;
  Database for_requests_;
  Database for_results_;
  Database for_fetches_;
  Database for_probes_;
};

}  // namespace db
