#pragma once

#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include "base/utc.h"

struct ssl_ctx_st;
struct ssl_st;

namespace net {

/// PEM files, and the one choice that goes with them.
struct TlsFiles {
  std::filesystem::path certificate;  ///< ours, then its chain; a client may have none
  std::filesystem::path private_key;
  /// Whom to trust, be it a root or an intermediate. If empty, a server asks clients for no certificate, and
  /// a client trusts the system's.
  std::filesystem::path authorities;
  std::filesystem::path revocations;  ///< those authorities' lists, in PEM or DER; may be empty
  /// Whether a server offers CBC ciphers. With an RSA certificate, Windows 8.1 and Server 2012 R2 share no
  /// other cipher with us.
  bool offers_cbc = true;
};

/// How long one thing in the files is good for.
struct TlsTerm {
  enum class Of { kCertificate, kChain, kAuthority, kRevocationList };

  Of of = Of::kCertificate;
  std::string name;  ///< the name of its subject, or of a list's issuer, in quotes
  base::UtcSecond from;
  base::UtcSecond until;

  bool holds_at(base::UtcSecond time) const { return from <= time && time <= until; }
};

/// The settings of TLS 1.2 and 1.3 connections. Making one throws, naming the file at fault.
class TlsContext {
 public:
  static TlsContext for_server(const TlsFiles& files);
  static TlsContext for_client(const TlsFiles& files);

  /// The terms of all that is in the files. That of our own certificate comes first.
  const std::vector<TlsTerm>& terms() const { return terms_; }
  base::UtcSecond certificate_expiry() const { return terms_.front().until; }

  /// Whether our lists revoke the peer of a connection, which may have been made under older files.
  bool revokes_peer_of(const ssl_st* connection) const;

  ssl_ctx_st* get() const { return context_.get(); }

 private:
  TlsContext(bool is_server, const TlsFiles& files);

  std::shared_ptr<ssl_ctx_st> context_;
  std::vector<TlsTerm> terms_;
};

/// Writes a new key, and a self-signed certificate for localhost and 127.0.0.1.
void write_self_signed(const TlsFiles& files);

/// OpenSSL's reason for the failure that just happened on this thread.
std::string take_tls_error();

}  // namespace net
