#pragma once

#include <span>
#include <string_view>

namespace base {

/// A file built into the program by embed_files() in cmake/targets.cmake.
struct EmbeddedFile {
  std::string_view name;
  std::string_view bytes;
};

/// A set of embedded files, in order of name.
using EmbeddedFiles = std::span<const EmbeddedFile>;

}  // namespace base
