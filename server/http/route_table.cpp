#include "server/http/route_table.h"

#include <set>

#include <yaml-cpp/yaml.h>

#include "base/embedded.h"
#include "base/text.h"
#include "server/accounts/scope.h"

namespace server {

base::EmbeddedFiles api_files();

namespace {

base::Json yaml_to_json(const YAML::Node& node) {
  if (node.IsSequence()) return base::Json::of(node, yaml_to_json);
  if (node.IsMap()) {
    base::Json object = base::Json::Object();
    for (const auto& member : node) {
      const base::Json value = yaml_to_json(member.second);
      if (member.first.Scalar() == "<<") {  // YAML's merge key, which yaml-cpp leaves to its caller
        for (const auto& [name, merged] : value.members()) object.set(name, merged);
      } else {
        object.set(member.first.Scalar(), value);
      }
    }
    return object;
  }
  const std::string& text = node.Scalar();
  if (node.Tag() == "!") return text;  // it was in quotes
  if (text == "true" || text == "false") return text == "true";
  if (const auto number = base::parse_number<std::int64_t>(text)) return *number;
  return text;
}

void merge(YAML::Node whole, const YAML::Node& part) {
  for (const auto& member : part) {
    const std::string& name = member.first.Scalar();
    if (whole[name].IsMap()) {
      merge(whole[name], member.second);
    } else {
      whole[name] = member.second;
    }
  }
}

/// The fields of an object's schema, or of the objects in an array.
std::vector<Field> fields_of(const base::Json& schema, const base::Json& schemas) {
  if (const std::string reference = schema["$ref"].text(); !reference.empty())
    return fields_of(schemas[reference.substr(reference.rfind('/') + 1)], schemas);
  if (!schema["items"].is_null()) return fields_of(schema["items"], schemas);
  std::vector<Field> fields;
  for (const auto& [name, property] : schema["properties"].members())
    fields.push_back({name, fields_of(property, schemas)});
  return fields;
}

Route read_route(const std::string& name, const base::Json& row, const base::Json& components) {
  const std::string permission = row["permission"].text();
  const std::string scope = row["scope"].text();
  Route route{.id = row["id"].text(),
              .method = name.substr(0, name.find(' ')),
              .path = name.substr(name.find(' ') + 1),
              .is_open = permission == "anyone",
              .needs_all_groups = scope == "refused",
              .row = row};
  if (!route.is_open && permission != "signed-in") route.permission = permission_named(permission);
  if (!route.is_open && !std::set<std::string>{"kept", "own", "refused", "none"}.contains(scope))
    throw std::logic_error(name + " does not say what its scope is.");
  if (route.method != "GET" || !row["query"].is_null()) route.query.emplace();
  for (const base::Json::Member& parameter : row["query"].members()) route.query->push_back({parameter.name});

  const std::string body = row["body"].text();
  const base::Json& schemas = components["schemas"];
  if (body == "nothing" || !schemas[body].is_null()) {
    route.body = fields_of(schemas[body], schemas);
  } else if (!body.empty() && components["requestBodies"][body].is_null()) {
    throw std::logic_error(name + " has an unknown body.");
  }
  return route;
}

RouteTable read_route_table() {
  base::Json rows;
  YAML::Node description(YAML::NodeType::Map);
  for (const base::EmbeddedFile& file : api_files()) {
    const YAML::Node part = YAML::Load(std::string(file.bytes));
    if (file.name == "routes.yaml") {
      rows = yaml_to_json(part);
    } else {
      merge(description, part);
    }
  }
  description["components"]["schemas"]["Role"]["type"] = "string";
  description["components"]["schemas"]["Role"]["enum"] = role_names();
  RouteTable table{{}, rows["path-variables"], yaml_to_json(description)};
  for (const auto& [name, row] : rows["routes"].members())
    table.routes.push_back(read_route(name, row, table.description["components"]));
  return table;
}

}  // namespace

bool Route::is_offered_to(const db::User& user) const {
  return (!permission || may(user, *permission)) && !(needs_all_groups && Scope(user).is_limited());
}

void Route::admit(const db::User& user) const {
  if (permission && !row["service-checks"].is_true()) require(user, *permission);
  if (needs_all_groups) Scope(user).require(db::SupplyGroups(), "This call");
}

const RouteTable& route_table() {
  static const RouteTable kTable = read_route_table();
  return kTable;
}

}  // namespace server
