#include "base/json.h"

#include <algorithm>
#include <cmath>
#include <memory>
#include <stdexcept>

#include <boost/json/basic_parser_impl.hpp>
#include <fmt/core.h>

#include "base/text.h"

namespace base {
namespace {

using ErrorCode = boost::system::error_code;
using Text = boost::core::string_view;

/// Builds a Json from the parser's events. It reads numbers from their digits, since the parser's own
/// doubles can be off in the last place, and an amount is money.
struct Builder {
  static constexpr std::size_t max_object_size = 1000;
  static constexpr std::size_t max_array_size = 1'000'000;
  static constexpr std::size_t max_key_size = 1000;
  static constexpr std::size_t max_string_size = std::size_t{1} << 24;

  bool add(Json value) {
    values.push_back(std::move(value));
    return true;
  }
  bool add_part(Text text) {
    part.append(text.data(), text.size());
    return true;
  }
  bool add_string(Text last) { return add_part(last) && add(std::exchange(part, "")); }
  bool add_name(Text last) {
    add_part(last);
    names.push_back(std::exchange(part, ""));
    return true;
  }
  bool add_double(Text last) {
    add_part(last);
    return add(std::strtod(std::exchange(part, "").c_str(), nullptr));
  }

  bool on_array_end(std::size_t size, ErrorCode& /*error*/) {
    const auto first = values.end() - static_cast<std::ptrdiff_t>(size);
    Json::Array array(std::make_move_iterator(first), std::make_move_iterator(values.end()));
    values.erase(first, values.end());
    return add(std::move(array));
  }
  bool on_object_end(std::size_t size, ErrorCode& /*error*/) {
    Json::Object object;
    object.reserve(size);
    for (std::size_t at = values.size() - size; at < values.size(); ++at) {
      object.push_back({std::move(names[names.size() - size + object.size()]), std::move(values[at])});
    }
    values.resize(values.size() - size);
    names.resize(names.size() - size);
    return add(std::move(object));
  }

  // clang-format off
  static bool on_document_begin(ErrorCode&) { return true; }
  static bool on_document_end(ErrorCode&) { return true; }
  static bool on_array_begin(ErrorCode&) { return true; }
  static bool on_object_begin(ErrorCode&) { return true; }
  static bool on_comment_part(Text, ErrorCode&) { return true; }
  static bool on_comment(Text, ErrorCode&) { return true; }
  bool on_key_part(Text text, std::size_t, ErrorCode&) { return add_part(text); }
  bool on_key(Text text, std::size_t, ErrorCode&) { return add_name(text); }
  bool on_string_part(Text text, std::size_t, ErrorCode&) { return add_part(text); }
  bool on_string(Text text, std::size_t, ErrorCode&) { return add_string(text); }
  bool on_number_part(Text text, ErrorCode&) { return add_part(text); }
  bool on_int64(std::int64_t number, Text, ErrorCode&) { part.clear(); return add(number); }
  bool on_uint64(std::uint64_t, Text text, ErrorCode&) { return add_double(text); }
  bool on_double(double, Text text, ErrorCode&) { return add_double(text); }
  bool on_bool(bool value, ErrorCode&) { return add(value); }
  bool on_null(ErrorCode&) { return add({}); }
  // clang-format on

  Json::Array values;
  std::vector<std::string> names;  ///< those of the members of the objects that are still open
  std::string part;
};

void write_string(std::string& out, std::string_view text) {
  if (!is_utf8(text)) return write_string(out, printable(text));
  out += '"';
  const auto is_special = [](unsigned char c) { return c < 0x20 || c == 0x7F || c == '"' || c == '\\'; };
  for (const auto* plain = text.begin();;) {
    const auto* const special = std::find_if(plain, text.end(), is_special);
    out.append(plain, static_cast<std::size_t>(special - plain));
    if (special == text.end()) break;
    if (*special == '\n') {
      out += "\\n";
    } else if (*special == '"' || *special == '\\') {
      (out += '\\') += *special;
    } else {
      out += fmt::format("\\u{:04x}", static_cast<int>(*special));
    }
    plain = std::next(special);
  }
  out += '"';
}

}  // namespace

Json::Json() = default;
Json::Json(bool value) : value_(value) {}
Json::Json(std::int64_t value) : value_(value) {}
Json::Json(double value) : value_(value) {}
Json::Json(std::string value) : value_(std::move(value)) {}
Json::Json(std::string_view value) : value_(std::string(value)) {}
Json::Json(const char* value) : value_(std::string(value)) {}
Json::Json(Array value) : value_(std::move(value)) {}
Json::Json(Object value) : value_(std::move(value)) {}

Json::Json(const Json& other) = default;
Json::Json(Json&& other) noexcept = default;
Json& Json::operator=(const Json& other) = default;
Json& Json::operator=(Json&& other) noexcept = default;
Json::~Json() = default;

Json Json::parse(std::string_view text) {
  boost::json::parse_options options;
  options.max_depth = kDeepestNesting;
  boost::json::basic_parser<Builder> parser(options);
  ErrorCode error;
  const std::size_t read = parser.write_some(false, text.data(), text.size(), error);
  if (!error && read == text.size()) return std::move(parser.handler().values.at(0));
  throw std::invalid_argument(fmt::format("{} at byte {}", error ? error.message() : "extra data", read + 1));
}

void JsonWriter::begin_member(std::string_view name) {
  if (out_.back() != '{') out_ += ',';
  ((out_ += '"') += name) += "\":";
}

void JsonWriter::add_text(std::string_view text) { write_string(out_, text); }

std::string Json::dump(bool indented) const {
  std::string out;
  write(out, indented ? 0 : -1);
  return out;
}

const Json& Json::operator[](std::string_view name) const {
  static const Json kNull;
  const auto found = std::ranges::find(members(), name, &Member::name);
  return found == members().end() ? kNull : found->value;
}

const Json::Array& Json::items() const {
  static const Array kNone;
  return as<Array>() == nullptr ? kNone : *as<Array>();
}

const Json::Object& Json::members() const {
  static const Object kNone;
  return as<Object>() == nullptr ? kNone : *as<Object>();
}

std::string Json::text() const {
  if (is_null()) return "";
  return as<std::string>() == nullptr ? dump() : *as<std::string>();
}

Json& Json::set(std::string name, Json value) & {
  if (is_null()) value_ = Object();
  std::get<Object>(value_).push_back({std::move(name), std::move(value)});
  return *this;
}

void Json::write(std::string& out, int depth) const {
  const int inner = depth < 0 ? depth : depth + 1;
  const auto new_line = [&](int level) {
    if (level >= 0) out.append("\n").append(2 * static_cast<std::size_t>(level), ' ');
  };
  const auto write_all = [&](const auto& parts, std::string_view brackets, const auto& write_one) {
    out += brackets.front();
    for (const auto& part : parts) {
      if (&part != &parts.front()) out += ',';
      new_line(inner);
      write_one(part);
    }
    if (!parts.empty()) new_line(depth);
    out += brackets.back();
  };
  if (const auto* array = as<Array>()) {
    write_all(*array, "[]", [&](const Json& item) { item.write(out, inner); });
  } else if (const auto* object = as<Object>()) {
    write_all(*object, "{}", [&](const Member& member) {
      write_string(out, member.name);
      out += depth < 0 ? ":" : ": ";
      member.value.write(out, inner);
    });
  } else if (const auto* string = as<std::string>()) {
    write_string(out, *string);
  } else if (const auto* whole = as<std::int64_t>()) {
    out += std::to_string(*whole);
  } else if (const auto* real = as<double>(); real != nullptr && std::isfinite(*real)) {
    out += fmt::format("{}", *real);
  } else {
    out += as<bool>() == nullptr ? "null" : is_true() ? "true" : "false";
  }
}

}  // namespace base
