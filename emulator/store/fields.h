#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "base/utc.h"
#include "emulator/secret.h"

// Stored state is a run of fields. A number is 8 bytes, most significant first. Bytes and text follow
// their count. A time is a number of seconds since 1970.

namespace emulator {

class FieldWriter {
 public:
  FieldWriter& number(std::int64_t value);
  FieldWriter& count(std::size_t value) { return number(static_cast<std::int64_t>(value)); }
  FieldWriter& flag(bool value) { return number(value ? 1 : 0); }
  FieldWriter& time(base::UtcSecond value) { return number(value.time_since_epoch().count()); }
  FieldWriter& bytes(base::ByteView value);
  FieldWriter& text(std::string_view value) { return bytes(base::as_bytes(value)); }

  const Secret& written() const { return written_; }

 private:
  Secret written_;
};

/// Reads what FieldWriter wrote. Its calls throw std::runtime_error if a field is cut short.
class FieldReader {
 public:
  explicit FieldReader(Secret fields) : fields_(std::move(fields)) {}

  std::int64_t number();
  bool flag() { return number() != 0; }
  base::UtcSecond time() { return base::UtcSecond(std::chrono::seconds(number())); }
  Secret secret() { return to_secret(take(number())); }
  base::Bytes bytes();
  std::string text() { return std::string(base::as_text(take(number()))); }

 private:
  base::ByteView take(std::int64_t size);

  Secret fields_;
  std::size_t read_ = 0;
};

}  // namespace emulator
