#include "server/http/fields.h"

#include <algorithm>
#include <cmath>

#include "base/encoding.h"
#include "base/text.h"
#include "documents/unicode.h"
#include "sts/refusal.h"

namespace server {
namespace {

using base::Json;
using sts::Fault;
using sts::Refusal;

/// Files have routes of their own, so no object needs to be large.
constexpr std::size_t kLargestObjectBytes = 65'536;

}  // namespace

Fields::Fields(Json json, std::string path, const std::vector<Field>& known, bool is_query)
    : json_(std::move(json)), path_(std::move(path)), known_(&known), is_query_(is_query) {
  for (const auto& [name, value] : json_.members()) {
    if (std::ranges::find(known, name, &Field::name) == known.end()) {
      std::vector<std::string> names(known.size());
      std::ranges::transform(known, names.begin(), &Field::name);
      throw Refusal(Fault::kParamRange, "{} is not a {} here; there {}.", base::quote(path_ + name),
                    is_query ? "parameter" : "field",
                    names.empty() ? "are none" : "are " + base::join(names, ", "));
    }
    if (&json_[name] != &value) throw Refusal(Fault::kParamRange, "{}{} is given twice.", path_, name);
  }
}

Fields Fields::of_body(const net::HttpRequest& request, const std::vector<Field>& known) {
  if (request.body.size() > kLargestObjectBytes)
    throw Refusal(Fault::kParamRange, "The JSON is larger than 64 KiB.");
  Json json = Json::Object();
  try {
    if (!request.body.empty()) json = Json::parse(base::decode_text(request.body));
  } catch (const std::exception& error) {
    throw Refusal(Fault::kParamRange, "The body is not JSON: {}.", error.what());
  }
  if (json.as<Json::Object>() == nullptr)
    throw Refusal(Fault::kParamRange, "The body must be a JSON object.");
  return {std::move(json), "", known, false};
}

Fields Fields::of_query(const net::HttpRequest& request, const std::vector<Field>& known) {
  Json json;
  for (const auto& [name, value] : request.query) json.set(name, value);
  if (!request.repeated_parameter.empty()) json.set(request.repeated_parameter, {});
  return {std::move(json), "", known, true};
}

bool Fields::mentions(std::string_view name) const {
  return std::ranges::count(json_.members(), name, &Json::Member::name) > 0;
}

std::string Fields::text(std::string_view name) const {
  const auto& value = get<std::string>(json_[name], name, "a string");
  if (!base::is_utf8(value) || value.find('\0') != std::string::npos) refuse(name, "UTF-8 text");
  return value;
}

std::string Fields::ungrouped(std::string_view name) const {
  return base::without_grouping(documents::with_plain_digits(documents::without_unseen(text(name))));
}

std::int64_t Fields::whole(std::string_view name) const {
  if (is_query_) {
    if (const auto number = base::parse_number<std::int64_t>(text(name))) return *number;
  }
  const auto* number = json_[name].as<double>();
  if (number != nullptr && std::abs(*number) < 1e15 && *number == std::floor(*number))
    return static_cast<std::int64_t>(*number);
  return get<std::int64_t>(json_[name], name, "a whole number");
}

double Fields::real(std::string_view name) const {
  const auto* number = json_[name].as<std::int64_t>();
  return number == nullptr ? get<double>(json_[name], name, "a number") : static_cast<double>(*number);
}

bool Fields::flag(std::string_view name) const {
  if (is_query_ && (text(name) == "true" || text(name) == "false")) return text(name) == "true";
  return get<bool>(json_[name], name, "true or false");
}

base::UtcSecond Fields::time(std::string_view name) const {
  const std::optional<base::UtcSecond> parsed = base::parse_moment(text(name));
  if (!parsed || *parsed < base::new_year(1))
    refuse(name, "a UTC time, such as 2026-03-02 or 2026-03-02T12:00:00Z");
  return *parsed;
}

std::vector<std::string> Fields::texts(std::string_view name) const {
  std::vector<std::string> values;
  for (const Json& item : get<Json::Array>(json_[name], name, "an array of strings")) {
    values.push_back(get<std::string>(item, name, "an array of strings"));
  }
  return values;
}

std::vector<std::int64_t> Fields::wholes(std::string_view name) const {
  std::vector<std::int64_t> values;
  for (const Json& item : get<Json::Array>(json_[name], name, "an array of whole numbers")) {
    values.push_back(get<std::int64_t>(item, name, "an array of whole numbers"));
  }
  return values;
}

Fields Fields::object(std::string_view name) const {
  return {get<Json::Object>(json_[name], name, "an object"), fmt::format("{}{}.", path_, name), inside(name),
          false};
}

std::vector<Fields> Fields::objects(std::string_view name) const {
  std::vector<Fields> all;
  for (const Json& item : get<Json::Array>(json_[name], name, "an array of objects")) {
    all.push_back({get<Json::Object>(item, name, "an array of objects"),
                   fmt::format("{}{}[{}].", path_, name, all.size()), inside(name), false});
  }
  return all;
}

template <class Kind>
const Kind& Fields::get(const Json& value, std::string_view name, std::string_view wanted) const {
  if (value.as<Kind>() == nullptr) refuse(name, wanted);
  return *value.as<Kind>();
}

const std::vector<Field>& Fields::inside(std::string_view name) const {
  return std::ranges::find(*known_, name, &Field::name)->inside;  // a field that is there is known
}

void Fields::refuse(std::string_view name, std::string_view wanted) const {
  throw Refusal(Fault::kParamRange, "{}{} {} {}.", path_, name, has(name) ? "must be" : "is missing; give",
                wanted);
}

}  // namespace server
