#include <yaml-cpp/yaml.h>

#include "base/embedded.h"
#include "base/text.h"
#include "server/http/route.h"

namespace server {

base::EmbeddedFiles openapi_files();

namespace {

base::Json yaml_to_json(const YAML::Node& node) {
  if (node.IsSequence()) return base::Json::of(node, yaml_to_json);
  if (node.IsMap()) {
    base::Json object = base::Json::Object();
    for (const auto& member : node) object.set(member.first.Scalar(), yaml_to_json(member.second));
    return object;
  }
  const std::string& text = node.Scalar();
  if (node.Tag() == "!") return text;  // it was in quotes
  if (text == "true" || text == "false") return text == "true";
  if (const auto number = base::parse_number<std::int64_t>(text)) return *number;
  return text;
}

Reply show_openapi(HttpCall& /*call*/) {
  static const base::Json kDescription = yaml_to_json(YAML::Load(std::string(openapi_files().front().bytes)));
  co_return json_response(kDescription);
}

}  // namespace

std::vector<Route> openapi_routes() {
  return {{"GET", "/v1/openapi.json", show_openapi, Route::Access::kOpen}};
}

}  // namespace server
