#include "emulator/store/fields.h"

#include <stdexcept>

namespace emulator {

FieldWriter& FieldWriter::number(std::int64_t value) {
  append(written_, to_secret(static_cast<std::uint64_t>(value), 8));
  return *this;
}

FieldWriter& FieldWriter::bytes(base::ByteView value) {
  count(value.size());
  append(written_, value);
  return *this;
}

std::int64_t FieldReader::number() { return static_cast<std::int64_t>(base::from_big_endian(take(8))); }

base::Bytes FieldReader::bytes() {
  const base::ByteView value = take(number());
  return {value.begin(), value.end()};
}

base::ByteView FieldReader::take(std::int64_t size) {
  if (static_cast<std::size_t>(size) > fields_.size() - read_)
    throw std::runtime_error("the stored state is cut short");
  read_ += size;
  return base::ByteView(fields_).subspan(read_ - size, size);
}

}  // namespace emulator
