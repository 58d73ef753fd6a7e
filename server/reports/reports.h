#pragma once

#include "config/settings.h"
#include "db/database.h"

namespace server {

/// Reports of sales.
class Reports {
 public:
  Reports(const config::Reports& /*settings*/, db::Database& /*database*/) {}
};

}  // namespace server
