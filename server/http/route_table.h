#pragma once

#include <optional>

#include "base/json.h"
#include "server/accounts/permissions.h"
#include "server/http/fields.h"

namespace server {

/// A row of routes.yaml, which explains its columns.
struct Route {
  /// Whether the user's roles and supply groups let it make this call at all.
  bool is_offered_to(const db::User& user) const;
  /// Throws Refusal if the route is not offered to the user, unless its row leaves that check to the service.
  void admit(const db::User& user) const;

  std::string id;
  std::string method;
  std::string path;
  bool is_open = false;                  ///< whether it needs no sign-in
  std::optional<Permission> permission;  ///< empty if any user may call
  bool needs_all_groups = false;
  std::optional<std::vector<Field>> query;  ///< empty if the query is ignored
  std::optional<std::vector<Field>> body;   ///< empty if the body is not JSON
  base::Json row;                           ///< the whole row, as the file has it
};

struct RouteTable {
  std::vector<Route> routes;
  base::Json path_variables;
  base::Json description;  ///< the OpenAPI description without its paths
};

/// Reads the files that are built into the program, once. Throws std::logic_error if a row is incomplete.
const RouteTable& route_table();

}  // namespace server
