// The OpenAPI description, whose paths are made from the table of routes.

#include <algorithm>

#include "base/text.h"
#include "server/http/handlers.h"
#include "server/http/route_table.h"

namespace server {
namespace {

using base::Json;

Json reference_to(std::string_view section, std::string_view name) {
  return Json().set("$ref", fmt::format("#/components/{}/{}", section, name));
}

/// `kind` is a media type, or the name of a schema of JSON.
Json content_of(const std::string& kind) {
  if (kind.find('/') == std::string::npos)
    return Json().set("application/json", Json().set("schema", reference_to("schemas", kind)));
  return Json().set(
      kind, Json().set("schema", Json().set("type", kind.starts_with("text/") ? "string" : "object")));
}

Json parameter_of(std::string_view name, std::string_view place, const Json& field) {
  Json parameter = Json().set("name", name).set("in", place);
  if (place == "path") parameter.set("required", true);
  Json schema;
  for (const auto& [key, value] : field.members())
    (key == "description" || key == "required" ? parameter : schema).set(key, value);
  return parameter.set("schema", schema);
}

Json::Array parameters_of(const Route& route, const RouteTable& table) {
  Json::Array parameters;
  for (const std::string_view segment : base::split(route.path, '/')) {
    if (!segment.starts_with('{')) continue;
    const std::string_view name = segment.substr(1, segment.size() - 2);
    parameters.push_back(parameter_of(name, "path", table.path_variables[name]));
  }
  for (const auto& [name, field] : route.row["query"].members())
    parameters.push_back(parameter_of(name, "query", field));
  if (route.row["replays"].is_true()) parameters.push_back(reference_to("parameters", "idempotencyKey"));
  return parameters;
}

Json responses_of(const Json& row) {
  Json success = Json().set("description", "Done.").set("content", content_of(row["reply"].text()));
  if (row["replays"].is_true())
    success.set("headers", Json().set("Idempotent-Replayed", reference_to("headers", "replayed")));
  Json responses = Json().set(row["status"].is_null() ? "200" : row["status"].text(), success);
  if (row["waits"].is_true()) responses.set("202", reference_to("responses", "Waiting"));
  if (!row["unavailable"].is_null())
    responses.set("503",
                  Json().set("description", row["unavailable"]).set("content", content_of("text/plain")));
  return responses.set("default", reference_to("responses", "Refusal"));
}

Json operation_of(const Route& route, const RouteTable& table) {
  const Json& row = route.row;
  Json operation = Json().set("operationId", route.id).set("summary", row["summary"]);
  if (!row["description"].is_null()) operation.set("description", row["description"]);
  if (route.is_open) {
    operation.set("security", Json::Array());
  } else {
    std::vector<std::string> allowed = route.permission ? roles_with(*route.permission) : role_names();
    std::erase(allowed, "sell");  // the description says once that it may call whatever `vend` may
    operation.set("x-roles", Json::of(allowed)).set("x-scope", row["scope"]);
  }
  if (Json::Array parameters = parameters_of(route, table); !parameters.empty())
    operation.set("parameters", std::move(parameters));
  const std::string body = row["body"].text();
  if (const Json& schema = table.description["components"]["schemas"][body]; !schema.is_null()) {
    operation.set("requestBody",
                  Json().set("required", !schema["required"].is_null()).set("content", content_of(body)));
  } else if (!body.empty() && !route.body) {
    operation.set("requestBody", reference_to("requestBodies", body));
  }
  return operation.set("responses", responses_of(row));
}

Json whole_description() {
  const RouteTable& table = route_table();
  Json::Object paths;
  for (const Route& route : table.routes) {
    if (route.row["summary"].is_null()) continue;
    auto path = std::ranges::find(paths, route.path, &Json::Member::name);
    if (path == paths.end()) path = paths.insert(path, {route.path, {}});
    path->value.set(base::to_lower(route.method), operation_of(route, table));
  }
  return Json(table.description).set("paths", std::move(paths));
}

Reply show_openapi(HttpCall& /*call*/) {
  static const Json kDescription = whole_description();
  co_return json_response(kDescription);
}

}  // namespace

Handlers openapi_handlers() { return {{"showOpenApi", show_openapi}}; }

}  // namespace server
