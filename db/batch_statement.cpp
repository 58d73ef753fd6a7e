#include "db/batch_statement.h"

namespace db {
namespace {

std::string without_unnest(std::string sql) {
  for (const auto& [old, replacement] :
       {std::pair<std::string_view, const char*>{"unnest(", "("}, {"[])", ")"}}) {
    for (std::size_t at = 0; (at = sql.find(old, at)) != std::string::npos;)
      sql.replace(at, old.size(), replacement);
  }
  return sql;
}

}  // namespace

BatchStatement::BatchStatement(std::string sql)
    : for_many_(std::move(sql)), for_one_(without_unnest(for_many_)) {}

}  // namespace db
