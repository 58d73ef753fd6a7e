#include "db/batch_statement.h"

#include "base/text.h"

namespace db {

BatchStatement::BatchStatement(std::string sql)
    : for_many_(std::move(sql)),
      for_one_(base::replace_all(base::replace_all(for_many_, "unnest(", "("), "[])", ")")) {}

}  // namespace db
