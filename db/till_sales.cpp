#include "db/till_sales.h"

namespace db {
namespace {

TillSale read_till_sale(const Row& row) {
  return {row.text("id"), row.pan(), row.text("what"), row.time("opened_at"), row.flag("has_tokens")};
}

}  // namespace

base::Task<std::optional<TillSale>> TillSaleStore::open(int user_id, const TillSale& sale, int most_open) {
  // The update changes nothing. It only makes the statement return the row that is there.
  const Rows opened = co_await database_.query(R"(
    INSERT INTO till_sales AS s (user_id, pan, id, what)
    SELECT $1, $2, $3, $4 WHERE (SELECT count(*) FROM till_sales WHERE user_id = $1 AND pan <> $2) < $5
    ON CONFLICT (user_id, pan) DO UPDATE SET id = s.id
    RETURNING *, EXISTS (SELECT FROM results WHERE request = latest_request(s.user_id, s.id)) AS has_tokens)",
                                               user_id, sale.meter, sale.id, sale.what, most_open);
  co_return opened.map_first(read_till_sale);
}

base::Task<std::vector<TillSale>> TillSaleStore::list(int user_id) {
  const Rows sales = co_await database_.query(R"(
    SELECT *, EXISTS (SELECT FROM results WHERE request = latest_request(s.user_id, s.id)) AS has_tokens
    FROM till_sales s WHERE user_id = $1 ORDER BY opened_at)",
                                              user_id);
  co_return sales.map(read_till_sale);
}

base::Task<bool> TillSaleStore::may_issue(int user_id, const std::string& id, const sts::MeterPan& meter) {
  const Rows open = co_await database_.query(
      "SELECT FROM till_sales WHERE (user_id, id, pan) = ($1, $2, $3) AND NOT is_called_off", user_id, id,
      meter);
  co_return !open.empty();
}

base::Task<std::optional<base::UtcSecond>> TillSaleStore::call_off(int user_id, const std::string& id) {
  const Rows open = co_await database_.query(
      "UPDATE till_sales SET is_called_off = true WHERE (user_id, id) = ($1, $2) RETURNING opened_at",
      user_id, id);
  co_return open.map_first([](const Row& row) { return row.time("opened_at"); });
}

base::Task<> TillSaleStore::close(int user_id, const std::string& id) {
  co_await database_.query("DELETE FROM till_sales WHERE (user_id, id) = ($1, $2)", user_id, id);
}

}  // namespace db
