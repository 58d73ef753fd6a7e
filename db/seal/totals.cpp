#include "db/seal/totals.h"

#include <fmt/core.h>

namespace db {

std::optional<seal::RowId> sales_cursor(BlockingSession& session) {
  const Rows cursor = session.query("SELECT next_id FROM sales_cursor");
  if (row_count(cursor) != 1) return std::nullopt;
  return parse_row_id(seal::Kind::kRequest, cursor.first().text("next_id"));
}

void copy_totals(BlockingSession& session, const CheckedPeriod& period) {
  session.start_copy(fmt::format(R"(
    SELECT minutes, starts, user_id, sgc, operation, subclass, sales, units, purpose FROM sales_totals
    WHERE (starts < '{}' OR starts + make_interval(mins => minutes) > '{}') IS NOT TRUE ORDER BY starts)",
                                 period.from ? base::to_iso(*period.from) : "-infinity",
                                 period.until ? base::to_iso(*period.until) : "infinity"));
}

seal::Hash hash_of_totals(BlockingSession& session, const seal::Pruned& pruned,
                          const std::vector<TotalsCorrection>& corrections) {
  // COPY takes no parameters, and these two come from rows that may have been tampered with.
  const auto as_text = [](const std::string& text) {
    return fmt::format("encode('\\x{}', 'escape')", base::to_hex(base::as_bytes(text)));
  };
  std::string more;
  for (const TotalsCorrection& each : corrections) {
    more += fmt::format("{}({}, '{}'::timestamptz, {}, {}, {}::operation, {}, {}, {}, {})",
                        more.empty() ? "UNION ALL VALUES " : ",", each.minutes, base::to_iso(each.starts),
                        each.user_id, each.sgc, as_text(each.operation), each.subclass, as_text(each.purpose),
                        each.sales, each.units);
  }
  // Version 1 knew only sales, so any other purpose must spoil its hash.
  session.start_copy(
      fmt::format(R"(
    SELECT minutes, starts, user_id, sgc, operation, subclass, sum(sales), sum(units), {}
    FROM (SELECT minutes, starts, user_id, sgc, operation, subclass, purpose, sales, units
          FROM sales_totals WHERE starts < '{}' {}) AS t
    LEFT JOIN users u ON u.id = user_id
    GROUP BY 1, 2, 3, 4, 5, 6, purpose, u.name HAVING sum(sales) <> 0 OR sum(units) <> 0
    ORDER BY 1, 2, 3, 4, 5, 6, purpose COLLATE "C")",
                  pruned.has_purposes ? "u.name, purpose" : "CASE WHEN purpose = 'sale' THEN u.name END",
                  base::to_iso(pruned.before), more));
  seal::Digest digest;
  while (const std::optional<std::string_view> line = session.next_line()) digest.add(base::as_bytes(*line));
  return digest.finish();
}

std::optional<base::UtcSecond> end_of_pruned_days(BlockingSession& session) {
  // Pruning takes the oldest first, so no day after that of the first request has lost any. A late one
  // does not count, since it is kept beyond its date.
  const Rows found = session.query(R"(
    WITH days AS (SELECT starts, starts + interval '1 day' AS ends, sum(sales) AS sales FROM sales_totals
                  WHERE minutes = 1440 AND starts < now() - interval '1 day'
                    AND starts <= coalesce((SELECT at FROM requests WHERE at + '0' > 'epoch'
                                              AND id NOT IN (SELECT * FROM late_requests(first_id_at(now())))
                                            ORDER BY id LIMIT 1), now())
                  GROUP BY starts)
    SELECT ends, EXISTS (SELECT FROM requests WHERE id >= next_id AND id < first_id_at(ends + '1 minute')
                           AND at + '0' < ends) AS is_open
    FROM days, sales_cursor
    WHERE sales > (SELECT count(*) FROM counted_sales
                   WHERE id >= first_id_at(starts - interval '1 minute')
                     AND id < least(next_id, first_id_at(ends + '1 minute')) AND at >= starts AND at < ends)
                  + (SELECT count(*) FROM counted_sales
                     WHERE is_misdated AND at >= starts AND at < ends AND id < next_id
                       AND id NOT BETWEEN first_id_at(starts - interval '1 minute') AND first_id_at(ends + '1 minute'))
    ORDER BY starts DESC LIMIT 1)");
  if (found.empty()) return std::nullopt;
  if (found.first().flag("is_open"))
    throw Error(Error::Kind::kUnavailable,
                "Sealing begins once the totals of the oldest sales have been added up.");
  return found.first().time("ends");
}

std::optional<base::UtcSecond> next_pruning(BlockingSession& session, int days_kept, base::UtcSecond latest) {
  const auto is_worthwhile = [&](base::UtcSecond before) {
    return !session
                .query(R"(
      SELECT FROM seal_head
      WHERE coalesce(pruned_before < $1, true)
        AND EXISTS (SELECT FROM requests WHERE id < first_id_at($1::timestamptz - interval '1 minute') AND at < $1))",
                       before)
                .empty();
  };
  const auto midnight = [&](const Rows& rows) -> base::UtcSecond {
    return std::chrono::floor<std::chrono::days>(rows.first().time("time"));
  };
  const base::UtcSecond wanted = midnight(
      session.query("SELECT least(max(time) - make_interval(days => $1), $2) AS time FROM pruning_clock",
                    days_kept, latest));
  if (!is_worthwhile(wanted)) return std::nullopt;
  // The totals of a day must be final before their hash is signed.
  const base::UtcSecond before = midnight(session.query(
      "SELECT least(min(at + '0'), $1) AS time FROM requests WHERE id >= (SELECT next_id FROM sales_cursor)",
      wanted));
  if (!is_worthwhile(before)) return std::nullopt;
  return before;
}

}  // namespace db
