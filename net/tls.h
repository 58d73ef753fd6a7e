#pragma once

#include <filesystem>
#include <memory>
#include <string>

#include "base/utc.h"

struct ssl_ctx_st;

namespace net {

/// PEM files.
struct TlsFiles {
  std::filesystem::path certificate;  ///< ours, then its chain; a client may have none
  std::filesystem::path private_key;
  /// Whom to trust. If empty, a server asks clients for no certificate, and a client trusts the system's.
  std::filesystem::path authorities;
};

/// The settings of TLS 1.2 and 1.3 connections. Making one throws, naming the file at fault.
class TlsContext {
 public:
  static TlsContext for_server(const TlsFiles& files);
  static TlsContext for_client(const TlsFiles& files);

  base::UtcSecond certificate_expiry() const;
  ssl_ctx_st* get() const { return context_.get(); }

 private:
  TlsContext(bool is_server, const TlsFiles& files);

  std::shared_ptr<ssl_ctx_st> context_;
};

/// Writes a new key, and a self-signed certificate for localhost and 127.0.0.1.
void write_self_signed(const TlsFiles& files);

/// OpenSSL's reason for the failure that just happened on this thread.
std::string take_tls_error();

}  // namespace net
