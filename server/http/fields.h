#pragma once

#include <optional>
#include <string>
#include <vector>

#include "base/json.h"
#include "base/utc.h"
#include "net/http.h"

namespace server {

/// A request's JSON object or query, read strictly. What is unknown, repeated, missing or of the wrong
/// kind is refused by name, as a Refusal.
class Fields {
 public:
  using Names = std::vector<std::string_view>;

  static Fields of_body(const net::HttpRequest& request, const Names& names);
  static Fields of_query(const net::HttpRequest& request, const Names& names);
  /// For a route that changes something and has no parameters: `?dryRun=true` must not pass unseen.
  static void refuse_query(const net::HttpRequest& request) { of_query(request, {}); }

  /// False if it is absent or null.
  bool has(std::string_view name) const { return !json_[name].is_null(); }
  bool mentions(std::string_view name) const;

  std::string text(std::string_view name) const;
  std::int64_t whole(std::string_view name) const;
  double real(std::string_view name) const;
  bool flag(std::string_view name) const;
  base::UtcSecond time(std::string_view name) const;
  std::vector<std::string> texts(std::string_view name) const;
  std::vector<std::int64_t> wholes(std::string_view name) const;
  Fields object(std::string_view name, const Names& names) const;
  std::vector<Fields> objects(std::string_view name, const Names& names) const;

  /// One of the above if the field is there, as in `optional(&Fields::text, "user")`.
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
  Fields(base::Json json, std::string path, const Names& names, bool is_query);

  template <class Kind>
  const Kind& get(const base::Json& value, std::string_view name, std::string_view wanted) const;
  [[noreturn]] void refuse(std::string_view name, std::string_view wanted) const;

  base::Json json_;
  std::string path_;
  bool is_query_;  ///< in which everything is text
};

}  // namespace server
