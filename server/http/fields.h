#pragma once

#include <optional>
#include <string>
#include <vector>

#include "base/json.h"
#include "base/text.h"
#include "base/utc.h"
#include "net/http.h"

namespace server {

/// A field that a route takes, and the fields inside it if it is an object or an array of objects.
struct Field {
  std::string name;
  std::vector<Field> inside;
};

/// A request's JSON object or query, read strictly. What is unknown, repeated, missing or of the wrong
/// kind is refused by name, as a Refusal.
class Fields {
 public:
  Fields() = default;
  // The fields that are `known` must outlive what these two return.
  static Fields of_body(const net::HttpRequest& request, const std::vector<Field>& known);
  static Fields of_query(const net::HttpRequest& request, const std::vector<Field>& known);

  /// Whether the field is there, and not null.
  bool has(std::string_view name) const { return !json_[name].is_null(); }
  bool mentions(std::string_view name) const;

  std::string text(std::string_view name) const;
  /// Reads a token or a meter's number, in any script, without the spaces and dashes that group its digits.
  std::string ungrouped(std::string_view name) const;
  std::int64_t whole(std::string_view name) const;
  double real(std::string_view name) const;
  bool flag(std::string_view name) const;
  base::UtcSecond time(std::string_view name) const;
  std::vector<std::string> texts(std::string_view name) const;
  std::vector<std::int64_t> wholes(std::string_view name) const;
  Fields object(std::string_view name) const;
  std::vector<Fields> objects(std::string_view name) const;

  /// Calls one of the readers above if the field is there, as in `optional(&Fields::text, "user")`.
  template <class Value>
  std::optional<Value> optional(Value (Fields::*read)(std::string_view) const, std::string_view name) const {
    return has(name) ? std::optional((this->*read)(name)) : std::nullopt;
  }

  bool flag_or(std::string_view name, bool otherwise) const { return has(name) ? flag(name) : otherwise; }
  std::string text_or(std::string_view name, const char* otherwise) const {
    return has(name) ? text(name) : otherwise;
  }
  std::int64_t whole_or(std::string_view name, std::int64_t otherwise) const {
    return has(name) ? whole(name) : otherwise;
  }

 private:
  Fields(base::Json json, std::string path, const std::vector<Field>& known, bool is_query);

  template <class Kind>
  const Kind& get(const base::Json& value, std::string_view name, std::string_view wanted) const;
  const std::vector<Field>& inside(std::string_view name) const;
  [[noreturn]] void refuse(std::string_view name, std::string_view wanted) const;

  base::Json json_;
  std::string path_;
  const std::vector<Field>* known_ = nullptr;
  bool is_query_ = false;  ///< in a query, every value is text
};

}  // namespace server
