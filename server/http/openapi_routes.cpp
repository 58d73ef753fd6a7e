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

base::Json join_description() {
  const YAML::Node whole(YAML::NodeType::Map);
  for (const base::EmbeddedFile& file : openapi_files()) merge(whole, YAML::Load(std::string(file.bytes)));
  return yaml_to_json(whole);
}

Reply show_openapi(HttpCall& /*call*/) {
  static const base::Json kDescription = join_description();
  co_return json_response(kDescription);
}

}  // namespace

std::vector<Route> openapi_routes() {
  return {{"GET", "/v1/openapi.json", show_openapi, Route::Access::kOpen}};
}

}  // namespace server
