#include "server/thrift/diagnose.h"

#include <algorithm>
#include <map>
#include <set>

#include <fmt/core.h>

#include "base/embedded.h"
#include "base/json.h"
#include "idl/message.h"

namespace token_api {
base::EmbeddedFiles description_files();
}

namespace server {
namespace {

using apache::thrift::protocol::TType;
using base::Json;

const Json& description() {
  static const Json kDescription = Json::parse(token_api::description_files().front().bytes);
  return kDescription;
}

const Json& find_by(const Json& list, std::string_view member, std::string_view value) {
  static const Json kNone;
  const auto found =
      std::ranges::find(list.items(), value, [&](const Json& item) { return item[member].text(); });
  return found == list.items().end() ? kNone : *found;
}

bool has_type(const Json& field, TType type) {
  static const std::map<std::string, TType> kTypes{{"bool", TType::T_BOOL},     {"i16", TType::T_I16},
                                                   {"i32", TType::T_I32},       {"i64", TType::T_I64},
                                                   {"double", TType::T_DOUBLE}, {"string", TType::T_STRING},
                                                   {"struct", TType::T_STRUCT}};
  const auto wanted = kTypes.find(field["typeId"].text());
  return wanted != kTypes.end() && wanted->second == type;
}

/// Empty if the struct that comes next has all that it must.
std::string find_missing(token_api::Protocol& in, const Json& fields, const std::string& path) {
  std::set<std::string> seen;
  std::string unused;
  TType type = TType::T_STOP;
  for (std::int16_t id = 0; in.readFieldBegin(unused, type, id), type != TType::T_STOP;) {
    const Json& field = find_by(fields, "key", std::to_string(id));
    if (has_type(field, type)) seen.insert(field["name"].text());
    if (type != TType::T_STRUCT || !has_type(field, type)) {
      in.skip(type);
      continue;
    }
    const Json& inner = find_by(description()["structs"], "name", field["type"]["class"].text());
    std::string missing = find_missing(in, inner["fields"], path + field["name"].text() + '.');
    if (!missing.empty()) return missing;
  }
  for (const Json& field : fields.items()) {
    if (field["required"].text() != "required" || seen.contains(field["name"].text())) continue;
    return fmt::format("The required field {}{} ({}: {}) is missing.", path, field["name"].text(),
                       field["key"].text(), field["typeId"].text());
  }
  return "";
}

}  // namespace

std::string diagnose_arguments(std::string_view message) {
  constexpr std::string_view kMalformed = "The arguments are cut short, too deeply nested or too large.";
  try {
    token_api::MessageReader reader(message, token_api::kMostRequestElements);
    const Json& call =
        find_by(description()["services"].items().at(0)["functions"], "name", reader.header().name);
    const std::string missing = find_missing(reader.body(), call["arguments"], "");
    return missing.empty() ? std::string(kMalformed) : missing;
  } catch (const apache::thrift::TException&) {
    return std::string(kMalformed);
  }
}

}  // namespace server
