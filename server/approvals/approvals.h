#pragma once

#include "config/settings.h"
#include "db/database.h"

namespace server {

/// Changes that wait for a second person.
class Approvals {
 public:
  Approvals(const config::Approvals& /*settings*/, db::Database& /*database*/) {}
};

}  // namespace server
