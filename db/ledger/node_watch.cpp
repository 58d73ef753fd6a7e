#include "db/ledger/node_watch.h"

#include <algorithm>

#include "base/log.h"
#include "db/backends.h"

namespace db {

base::Task<> NodeWatch::step() {
  co_await end_stuck_backends(database_);
  // A node's silence says something about it only while others can commit.
  if (!readiness_.can_store_results()) co_return;
  const bool has_one_gone = co_await remove_silent_nodes();
  if (has_one_gone) settles_due_ = kSettlesInARow;
  if (settles_due_ > 0) co_await settle();
}

base::Task<bool> NodeWatch::remove_silent_nodes() {
  const Rows present = co_await database_.query(
      "SELECT name, beats, name IN (SELECT name FROM living_nodes) AS is_connected FROM nodes");
  const base::Deadline now = clock_.steady();
  const bool has_watched = now < std::exchange(stepped_at_, now) + Deadlines::kProbeTimeout;
  std::map<std::string, Heard> nodes;
  for (const Row& row : present.all()) {
    Heard heard{row.number("beats"), now, row.flag("is_connected")};
    const auto before = nodes_.find(row.text("name"));
    if (has_watched && before != nodes_.end() && before->second.beats == heard.beats)
      heard.at = before->second.at;
    if (now < heard.at + Deadlines::kLongestSilence) {
      nodes.emplace(row.text("name"), heard);
    } else {
      co_await database_.query("DELETE FROM nodes WHERE name = $1 AND beats = $2", row.text("name"),
                               heard.beats);
    }
  }
  const bool has_one_gone = !has_watched || std::ranges::any_of(nodes_, [&](const auto& before) {
    const auto after = nodes.find(before.first);
    return after == nodes.end() || (before.second.is_connected && !after->second.is_connected);
  });
  nodes_ = std::move(nodes);
  co_return has_one_gone;
}

base::Task<> NodeWatch::settle() {
  // Whatever is older than an hour is left to the sweep.
  const Rows first = co_await database_.query(
      "SELECT greatest(next_id, first_id_at(now() - interval '1 hour')) AS id FROM sweep");
  const Rows settled = co_await database_.query(
      "CALL settle($1, 'ffffffff-ffff-ffff-ffff-ffffffffffff', agreed_time($2, $3), NULL)",
      first.first().text("id"), clock_.wall(), deadlines_.most_skew);
  --settles_due_;
  if (settled.first().number("settled") > 0) {
    base::log(base::LogLevel::kWarning, "settled the requests of a node that stopped",
              {{"count", settled.first().text("settled")}});
  }
}

}  // namespace db
