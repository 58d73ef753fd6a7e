#pragma once

#include <thrift/protocol/TVirtualProtocol.h>
#include <thrift/transport/TBufferTransports.h>

#include "base/json.h"

namespace cli {

/// A Thrift protocol that builds JSON, with the field names that generated code passes it.
class JsonBuilder : public apache::thrift::protocol::TVirtualProtocol<JsonBuilder> {
  using TType = apache::thrift::protocol::TType;

 public:
  JsonBuilder() : TVirtualProtocol(std::make_shared<apache::thrift::transport::TMemoryBuffer>(0)) {}

  base::Json take() { return std::move(open_.front().at(0)); }

  // clang-format off
  std::uint32_t writeStructBegin(const char* /*name*/) { return open(); }
  std::uint32_t writeStructEnd() { return close_object(); }
  std::uint32_t writeFieldBegin(const char* name, TType /*type*/, std::int16_t /*id*/) { return add(name); }
  static std::uint32_t writeFieldEnd() { return 0; }
  static std::uint32_t writeFieldStop() { return 0; }
  std::uint32_t writeMapBegin(TType /*key*/, TType /*value*/, std::uint32_t /*size*/) { return open(); }
  std::uint32_t writeMapEnd() { return close_object(); }
  std::uint32_t writeListBegin(TType /*type*/, std::uint32_t /*size*/) { return open(); }
  std::uint32_t writeListEnd() { return add(close()); }
  std::uint32_t writeBool(bool value) { return add(value); }
  std::uint32_t writeI16(std::int16_t value) { return add(value); }
  std::uint32_t writeI32(std::int32_t value) { return add(value); }
  std::uint32_t writeI64(std::int64_t value) { return add(value); }
  std::uint32_t writeDouble(double value) { return add(value); }
  std::uint32_t writeString(const std::string& value) { return add(value); }
  // clang-format on

 private:
  std::uint32_t add(base::Json value) {
    open_.back().push_back(std::move(value));
    return 0;
  }

  std::uint32_t open() {
    open_.emplace_back();
    return 0;
  }

  base::Json::Array close() {
    base::Json::Array items = std::move(open_.back());
    open_.pop_back();
    return items;
  }

  std::uint32_t close_object() {
    base::Json::Array items = close();
    base::Json object = base::Json::Object();
    for (std::size_t i = 0; i < items.size(); i += 2) object.set(items[i].text(), std::move(items[i + 1]));
    return add(std::move(object));
  }

  /// The items of each open container. Those of an object are a name, its value, and so on.
  std::vector<base::Json::Array> open_ = std::vector<base::Json::Array>(1);
};

}  // namespace cli
