#include "db/values.h"

#include <cstring>
#include <stdexcept>

#include <fmt/core.h>
#include <libpq-fe.h>

#include "base/text.h"

namespace db {

Array& Array::add(std::string_view text) {
  separate();
  elements_ += '"';
  if (text.find('"') == std::string_view::npos && text.find('\\') == std::string_view::npos) {
    elements_ += text;
  } else {
    for (const char c : text) {
      if (c == '"' || c == '\\') elements_ += '\\';
      elements_ += c;
    }
  }
  elements_ += '"';
  return *this;
}

Array& Array::add(std::nullopt_t) {
  separate();
  elements_ += "NULL";
  return *this;
}

Array& Array::add_number(std::int64_t number) {
  separate();
  elements_ += std::to_string(number);
  return *this;
}

void Array::separate() {
  if (!elements_.empty()) elements_ += ',';
}

Parameter to_parameter(Instant time) {
  const auto second = std::chrono::floor<std::chrono::seconds>(time);
  return fmt::format("{:.19}.{:06}Z", base::to_iso(second), (time - second).count());
}

std::vector<const char*> Statement::pointers() const {
  std::vector<const char*> values;
  values.reserve(parameters.size());
  for (const Parameter& value : parameters) values.push_back(value ? value->c_str() : nullptr);
  return values;
}

int Row::position(const char* column) const {
  // PQfnumber() does the same at several times the cost, since it folds the name's case.
  for (int at = 0, count = PQnfields(result_); at < count; ++at) {
    const char* name = PQfname(result_, at);
    if (*name == *column && std::strcmp(name, column) == 0) return at;
  }
  throw std::logic_error(std::string("The statement gives no column ") + column);
}

bool Row::has(const char* column) const { return PQgetisnull(result_, index_, position(column)) == 0; }

std::string_view Row::view(const char* column) const { return PQgetvalue(result_, index_, position(column)); }

std::optional<std::string> Row::optional_text(const char* column) const {
  return has(column) ? std::optional(text(column)) : std::nullopt;
}

std::int64_t Row::number(const char* column) const { return optional_number(column).value(); }

std::optional<std::int64_t> Row::optional_number(const char* column) const {
  return base::parse_number<std::int64_t>(view(column));
}

base::UtcSecond Row::time(const char* column) const {
  // Every connection writes times in UTC, as "2026-03-02 12:00:00.5+00".
  return base::parse_utc(view(column).substr(0, 19)).value();
}

Instant Row::instant(const char* column) const {
  const std::string_view text = view(column);
  std::string fraction(text.at(19) == '.' ? text.substr(20, text.find('+') - 20) : "");
  fraction.resize(6, '0');
  return time(column) + std::chrono::microseconds(base::parse_number<int>(fraction).value());
}

std::vector<std::string_view> Row::elements(const char* column) const {
  const std::string_view literal = view(column);
  if (literal.size() <= 2) return {};
  return base::split(literal.substr(1, literal.size() - 2), ',');
}

std::set<int> Row::numbers(const char* column) const {
  std::set<int> values;
  for (const std::string_view digits : elements(column))
    values.insert(base::parse_number<int>(digits).value());
  return values;
}

Rows::Rows(pg_result* owned) : result_(owned, PQclear) {}

std::vector<Row> Rows::all() const {
  std::vector<Row> rows;
  const int count = PQntuples(get());
  rows.reserve(static_cast<std::size_t>(count));
  for (int i = 0; i < count; ++i) rows.emplace_back(get(), i);
  return rows;
}

bool Rows::empty() const { return PQntuples(get()) == 0; }

}  // namespace db
