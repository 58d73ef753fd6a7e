#pragma once

#include <concepts>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "base/utc.h"
#include "sts/meter_pan.h"

struct pg_result;

// Values on their way to and from PostgreSQL, as text. They never become part of a statement.

namespace db {

/// A time as exact as PostgreSQL keeps it.
using Instant = std::chrono::sys_time<std::chrono::microseconds>;

/// The text of a statement's parameter, or nothing for NULL.
using Parameter = std::optional<std::string>;

/// An array parameter, built element by element.
class Array {
 public:
  Array& add(std::string_view text);
  Array& add(std::nullopt_t);
  Array& add(std::integral auto number) { return add_number(static_cast<std::int64_t>(number)); }

  template <class Value>
  Array& add(const std::optional<Value>& value) {
    return value ? add(*value) : add(std::nullopt);
  }

  /// Makes an array of the values, or of one part of each.
  template <class Range, class Part = std::identity>
  static Array of(const Range& values, Part part = {}) {
    Array array;
    for (const auto& value : values) array.add(std::invoke(part, value));
    return array;
  }

  std::string literal() const { return '{' + elements_ + '}'; }

 private:
  Array& add_number(std::int64_t number);
  void separate();

  std::string elements_;
};

inline Parameter to_parameter(std::string_view text) { return std::string(text); }
inline Parameter to_parameter(std::integral auto number) { return std::to_string(number); }
inline Parameter to_parameter(base::UtcSecond time) { return base::to_iso(time); }
Parameter to_parameter(Instant time);
/// Writes a span as an interval.
inline Parameter to_parameter(std::chrono::milliseconds span) { return std::to_string(span.count()) + " ms"; }
inline Parameter to_parameter(const sts::MeterPan& pan) { return to_parameter(pan.number()); }
inline Parameter to_parameter(const Array& array) { return array.literal(); }
inline Parameter to_parameter(const std::set<int>& numbers) { return Array::of(numbers).literal(); }

template <class Value>
Parameter to_parameter(const std::optional<Value>& value) {
  return value ? to_parameter(*value) : std::nullopt;
}

struct Statement {
  /// `literal` is prepared once, and known by its address.
  template <class... Values>
  explicit Statement(const char* literal, const Values&... values) : sql(literal) {
    parameters.reserve(sizeof...(values));
    (parameters.push_back(to_parameter(values)), ...);
  }

  /// The parameters as libpq takes them.
  std::vector<const char*> pointers() const;

  const char* sql;
  std::vector<Parameter> parameters;
};

/// One of some Rows, which must outlive it. NULL reads as empty text.
class Row {
 public:
  Row(const pg_result* result, int index) : result_(result), index_(index) {}

  bool has(const char* column) const;
  std::string text(const char* column) const { return std::string(view(column)); }
  std::optional<std::string> optional_text(const char* column) const;
  bool flag(const char* column) const { return view(column) == "t"; }
  std::int64_t number(const char* column) const;
  std::optional<std::int64_t> optional_number(const char* column) const;
  int integer(const char* column) const { return static_cast<int>(number(column)); }
  sts::MeterPan pan() const { return sts::MeterPan::from_number(number("pan")); }
  /// Reads a count of minutes since 1970.
  base::UtcMinute minute(const char* column) const {
    return base::UtcMinute(std::chrono::minutes(number(column)));
  }
  /// Reads a timestamptz, and drops its fraction of a second.
  base::UtcSecond time(const char* column) const;
  Instant instant(const char* column) const;
  /// Splits an array whose elements need no quotes.
  std::vector<std::string_view> elements(const char* column) const;
  std::set<int> numbers(const char* column) const;

 private:
  int position(const char* column) const;
  std::string_view view(const char* column) const;

  const pg_result* result_;
  int index_;
};

class Rows {
 public:
  Rows() = default;
  explicit Rows(pg_result* owned);

  std::vector<Row> all() const;
  bool empty() const;
  /// The first row, which must exist.
  Row first() const { return all().at(0); }

  /// Returns what `read` makes of each row.
  template <class Read>
  auto map(Read read) const {
    std::vector<std::invoke_result_t<Read, const Row&>> values;
    const auto rows = all();
    values.reserve(rows.size());
    for (const Row& each : rows) values.push_back(read(each));
    return values;
  }

  /// Returns what `read` makes of the first row, if there is one.
  template <class Read>
  auto map_first(Read read) const {
    return empty() ? std::nullopt : std::optional(read(first()));
  }

  pg_result* get() const { return result_.get(); }

 private:
  std::shared_ptr<pg_result> result_;
};

}  // namespace db
