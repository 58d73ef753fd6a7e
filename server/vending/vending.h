#pragma once

#include "config/settings.h"
#include "db/journal.h"
#include "server/status/metrics.h"
#include "server/vending/dispatch.h"
#include "server/vending/plan.h"
#include "sts/meter_test.h"
#include "sts/refusal.h"

namespace server {

/// Issues tokens, and finds them again. Its calls check the user's permissions, and throw Refusal.
class Vending {
 public:
  Vending(const config::Vending& settings, hsm::Pool& pool, db::Journal& journal, Metrics& metrics)
      : settings_(settings), pool_(pool), journal_(journal), metrics_(metrics) {}

  /// `arrived` is when the node read the request, before any wait: an ECacheMiss since then refuses it.
  base::Task<sts::Issue> issue(const db::User& user, const Request& request, base::Deadline arrived);
  base::Task<sts::MeterTest> issue(const db::User& user, const MeterTestRequest& request);

  /// What issue() would do now, but for the TID and the daily limit. Nothing is recorded or charged.
  base::Task<hsm::Order> preview(const db::User& user, const Request& request);

  base::Task<sts::Issue> fetch(const db::User& user, const std::string& message_id);

 private:
  Plan plan(const db::User& user, const Request& request) const;
  /// Empty if the request is a replay of one that turned out to have no tokens.
  base::Task<std::optional<sts::Issue>> try_issue(const db::User& user, const Request& request,
                                                  base::Deadline arrived);
  base::Task<std::optional<sts::Issue>> replay(const db::Opening& opening);
  base::Task<sts::Issue> make_tokens(const db::Opening& opening, hsm::Reservation reservation,
                                     const hsm::Order& order);
  base::Task<> close_and_refuse(const std::string& id, const db::Ending& ending, const sts::Refusal& refusal);
  base::Task<> commit(const std::string& id, const db::Ending& ending);

  config::Vending settings_;
  hsm::Pool& pool_;
  db::Journal& journal_;
  Metrics& metrics_;
};

}  // namespace server
