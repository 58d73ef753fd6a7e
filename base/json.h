#pragma once

#include <concepts>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

namespace base {

/// A JSON value. Boost.JSON reads it; this keeps that slow header in one file.
class Json {
 public:
  struct Member;
  using Array = std::vector<Json>;
  using Object = std::vector<Member>;  ///< members keep the order in which they were given

  static constexpr int kDeepestNesting = 16;

  // The constructors are out of line because Member is still incomplete here.
  // NOLINTBEGIN(google-explicit-constructor): so that a value can be written as it reads
  Json();
  Json(bool value);
  Json(std::int64_t value);
  Json(std::integral auto value) : Json(static_cast<std::int64_t>(value)) {}
  Json(double value);
  Json(std::string value);
  Json(std::string_view value);
  Json(const char* value);
  Json(Array value);
  Json(Object value);
  template <class Value>
  Json(const std::optional<Value>& value) : Json(value ? Json(*value) : Json()) {}
  // NOLINTEND(google-explicit-constructor)

  Json(const Json& other);
  Json(Json&& other) noexcept;
  Json& operator=(const Json& other);
  Json& operator=(Json&& other) noexcept;
  ~Json();

  /// Makes an array of what `convert` returns for each value.
  template <class Range, class Convert>
  static Json of(const Range& values, Convert convert) {
    Array array;
    if constexpr (requires { values.size(); }) array.reserve(values.size());
    for (const auto& value : values) array.emplace_back(convert(value));
    return array;
  }

  template <class Range>
  static Json of(const Range& values) {
    return Array(values.begin(), values.end());
  }

  /// Throws std::invalid_argument, saying where the text goes wrong.
  static Json parse(std::string_view text);

  /// Writes the value on one line, or indented. Bytes that are not UTF-8 are written \xNN.
  std::string dump(bool indented = false) const;

  /// Points to the value if it is a `Kind`: bool, int64_t, double, string, Array or Object. Otherwise null.
  template <class Kind>
  const Kind* as() const {
    return std::get_if<Kind>(&value_);
  }
  bool is_null() const { return as<std::monostate>() != nullptr; }

  // The readers below are for JSON known to be well formed. What is absent or of another kind reads as empty.
  const Json& operator[](std::string_view name) const;
  const Array& items() const;
  const Object& members() const;
  bool is_true() const { return as<bool>() != nullptr && *as<bool>(); }
  /// Returns a string as it is, null as empty text, and anything else as JSON.
  std::string text() const;

  /// Adds a member to an object.
  Json& set(std::string name, Json value) &;
  Json&& set(std::string name, Json value) && { return std::move(set(std::move(name), std::move(value))); }

 private:
  friend class JsonWriter;
  void write(std::string& out, int depth) const;

  std::variant<std::monostate, bool, std::int64_t, double, std::string, Array, Object> value_;
};

struct Json::Member {
  std::string name;
  Json value;
};

/// Adds an object to a text member by member, where building many as Json would take too long.
class JsonWriter {
 public:
  explicit JsonWriter(std::string& out) : out_(out) { out_ += '{'; }

  /// `name` must need no escaping.
  template <class Value>
  JsonWriter& set(std::string_view name, const Value& value) {
    begin_member(name);
    if constexpr (std::is_convertible_v<Value, std::string_view>) {
      add_text(value);
    } else if constexpr (std::is_same_v<Value, Json>) {
      value.write(out_, -1);
    } else {
      Json(value).write(out_, -1);
    }
    return *this;
  }
  void end() { out_ += '}'; }

 private:
  void begin_member(std::string_view name);
  void add_text(std::string_view text);

  std::string& out_;
};

}  // namespace base
