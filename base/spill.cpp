#include "base/spill.h"

#include <array>
#include <cassert>

#include <unistd.h>

#include "base/file.h"

namespace base {
namespace {

void append_to(std::FILE* file, const void* bytes, std::size_t size) {
  if (size > 0 && std::fwrite(bytes, size, 1, file) != 1) throw_errno("cannot write a temporary file");
}

void read_back(std::FILE* file, std::int64_t offset, void* bytes, std::int64_t size) {
  if (std::fflush(file) != 0 || pread(fileno(file), bytes, static_cast<std::size_t>(size), offset) != size)
    throw_errno("cannot read a temporary file");
}

}  // namespace

Spill::Spill() : bytes_(std::tmpfile(), std::fclose), offsets_(std::tmpfile(), std::fclose) {
  if (!bytes_ || !offsets_) throw_errno("cannot make a temporary file");
  append_to(offsets_.get(), &end_, sizeof end_);
}

void Spill::add(std::string_view bytes) {
  append_to(bytes_.get(), bytes.data(), bytes.size());
  end_ += std::ssize(bytes);
  append_to(offsets_.get(), &end_, sizeof end_);
  ++size_;
}

std::string Spill::operator[](std::int64_t index) const {
  assert(index >= 0 && index < size_);
  std::array<std::int64_t, 2> span{};
  read_back(offsets_.get(), index * std::int64_t{sizeof end_}, span.data(), sizeof span);
  std::string bytes(static_cast<std::size_t>(span[1] - span[0]), '\0');
  read_back(bytes_.get(), span[0], bytes.data(), std::ssize(bytes));
  return bytes;
}

}  // namespace base
