#pragma once

#include <filesystem>
#include <memory>

#include <fmt/core.h>
#include <openssl/bio.h>

#include "net/tls.h"

// Ownership and error checks for this folder's calls of OpenSSL.

namespace net {

template <class Object>
using Owned = std::unique_ptr<Object, void (*)(Object*)>;

inline void check(bool ok, std::string_view step, const std::filesystem::path& file) {
  if (!ok) throw std::runtime_error(fmt::format("Cannot {} {}: {}.", step, file.string(), take_tls_error()));
}

/// `bytes` must outlive the reader.
inline Owned<BIO> reader_of(const std::string& bytes) {
  return {BIO_new_mem_buf(bytes.data(), static_cast<int>(bytes.size())), BIO_free_all};
}

}  // namespace net
