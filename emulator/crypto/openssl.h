#pragma once

#include <memory>
#include <stdexcept>
#include <string>

// Ownership and error checks for the files that call OpenSSL.

namespace emulator {

inline void check_openssl(int result, const char* task) {
  if (result <= 0) throw std::runtime_error(std::string("OpenSSL cannot ") + task);
}

template <class Object>
using Owned = std::unique_ptr<Object, void (*)(Object*)>;

/// Takes a new object and the function that frees it. Throws if there is no object.
template <class Object>
Owned<Object> own(Object* object, void (*release)(Object*)) {
  check_openssl(object != nullptr, "make an object");
  return {object, release};
}

}  // namespace emulator
