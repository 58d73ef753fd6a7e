#pragma once

#include "net/tls.h"

namespace server {

struct TlsProblem {
  std::string text;            ///< a sentence
  bool stops_clients = false;  ///< no client can connect now
};

/// What is wrong with the dates in the TLS files, or will be within `notice`.
std::vector<TlsProblem> tls_problems(const std::vector<net::TlsTerm>& terms, std::chrono::days notice,
                                     base::UtcSecond now);

}  // namespace server
