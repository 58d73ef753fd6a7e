#include "net/tls.h"

#include <algorithm>

#include <openssl/err.h>
#include <openssl/ssl.h>

#include "base/bytes.h"
#include "base/file.h"
#include "net/revocation.h"

namespace net {
namespace {

using Certificates = std::vector<Owned<X509>>;

/// The file may have been saved by any editor.
Certificates read_certificates(const std::filesystem::path& file) {
  const std::string text = base::read_text_file(file);
  const Owned<BIO> pem = reader_of(text);
  Certificates all;
  while (Owned<X509> certificate{PEM_read_bio_X509(pem.get(), nullptr, nullptr, nullptr), X509_free})
    all.push_back(std::move(certificate));
  check(!all.empty() && ERR_GET_REASON(ERR_peek_last_error()) == PEM_R_NO_START_LINE,
        "read a PEM certificate from", file);
  ERR_clear_error();
  return all;
}

base::UtcSecond to_time(const ASN1_TIME* time) {
  if (time == nullptr) return base::new_year(9999);
  std::tm fields{};
  ASN1_TIME_to_tm(time, &fields);
  return base::UtcSecond(std::chrono::seconds(timegm(&fields)));
}

TlsTerm term_of(const X509* certificate, TlsTerm::Of of) {
  return {of, to_string(X509_get_subject_name(certificate)), to_time(X509_get0_notBefore(certificate)),
          to_time(X509_get0_notAfter(certificate))};
}

void use_identity(SSL_CTX* context, const TlsFiles& files, std::vector<TlsTerm>& terms) {
  for (const Owned<X509>& each : read_certificates(files.certificate)) {
    const bool is_ours = terms.empty();
    check((is_ours ? SSL_CTX_use_certificate(context, each.get())
                   : SSL_CTX_add1_chain_cert(context, each.get())) == 1,
          "use the certificate in", files.certificate);
    terms.push_back(term_of(each.get(), is_ours ? TlsTerm::Of::kCertificate : TlsTerm::Of::kChain));
  }
  std::string text = base::read_text_file(files.private_key);
  const auto no_passphrase = [](char*, int, int, void*) { return -1; };
  const Owned<EVP_PKEY> key(PEM_read_bio_PrivateKey(reader_of(text).get(), nullptr, no_passphrase, nullptr),
                            EVP_PKEY_free);
  OPENSSL_cleanse(text.data(), text.size());
  check(key != nullptr, "read an unencrypted PEM private key from", files.private_key);
  check(SSL_CTX_use_PrivateKey(context, key.get()) == 1 && SSL_CTX_check_private_key(context) == 1,
        "match the certificate with the key in", files.private_key);
}

/// The lists belong to OpenSSL's context, which a handshake under way keeps alive after a reload.
int slot_of_lists() {
  static const int kSlot = SSL_CTX_get_ex_new_index(
      0, nullptr, nullptr, nullptr, [](void*, void* lists, CRYPTO_EX_DATA*, int, long, void*) {
        delete static_cast<RevocationLists*>(lists);
      });
  return kSlot;
}

/// OpenSSL's own check would turn every client away while a list is out of date, or an authority has none.
int verify_unless_revoked(X509_STORE_CTX* trial, void* lists) {
  if (X509_verify_cert(trial) != 1) return 0;
  if (!is_revoked(*static_cast<RevocationLists*>(lists), nullptr, X509_STORE_CTX_get0_chain(trial))) return 1;
  X509_STORE_CTX_set_error(trial, X509_V_ERR_CERT_REVOKED);
  return 0;
}

void use_authorities(SSL_CTX* context, const TlsFiles& files, std::vector<TlsTerm>& terms) {
  X509_STORE* store = SSL_CTX_get_cert_store(context);
  X509_STORE_set_flags(store, X509_V_FLAG_PARTIAL_CHAIN);
  const Certificates authorities = read_certificates(files.authorities);
  for (const Owned<X509>& each : authorities) {
    check(X509_STORE_add_cert(store, each.get()) == 1, "use the certificate in", files.authorities);
    terms.push_back(term_of(each.get(), TlsTerm::Of::kAuthority));
  }
  if (files.revocations.empty()) return;
  auto lists = std::make_unique<RevocationLists>(read_revocation_lists(files.revocations, authorities));
  for (const Owned<X509_CRL>& list : *lists) {
    terms.push_back({TlsTerm::Of::kRevocationList, to_string(X509_CRL_get_issuer(list.get())),
                     to_time(X509_CRL_get0_lastUpdate(list.get())),
                     to_time(X509_CRL_get0_nextUpdate(list.get()))});
  }
  SSL_CTX_set_cert_verify_callback(context, verify_unless_revoked, lists.get());
  SSL_CTX_set_ex_data(context, slot_of_lists(), lists.release());
}

}  // namespace

TlsContext::TlsContext(bool is_server, const TlsFiles& files)
    : context_(SSL_CTX_new(is_server ? TLS_server_method() : TLS_client_method()), SSL_CTX_free) {
  SSL_CTX_set_min_proto_version(get(), TLS1_2_VERSION);
  std::string ciphers = "ECDHE+AESGCM:ECDHE+CHACHA20";
  if (is_server && files.offers_cbc) ciphers += ":ECDHE-RSA-AES256-SHA384:ECDHE-RSA-AES128-SHA256";
  SSL_CTX_set_cipher_list(get(), ciphers.c_str());
  SSL_CTX_set_options(get(), SSL_OP_NO_RENEGOTIATION | SSL_OP_IGNORE_UNEXPECTED_EOF);
  SSL_CTX_set_mode(get(), SSL_MODE_RELEASE_BUFFERS);  // an idle connection holds none
  SSL_CTX_set_read_ahead(get(), 1);                   // one system call for a record, not two
  SSL_CTX_set_session_cache_mode(get(), SSL_SESS_CACHE_OFF);
  if (is_server || !files.certificate.empty()) use_identity(get(), files, terms_);
  if (!files.authorities.empty()) use_authorities(get(), files, terms_);
}

TlsContext TlsContext::for_server(const TlsFiles& files) {
  TlsContext tls(true, files);
  const base::ByteView name = base::as_bytes("stsvend");
  SSL_CTX_set_session_id_context(tls.get(), name.data(), name.size());
  SSL_CTX_set_options(tls.get(), SSL_OP_CIPHER_SERVER_PREFERENCE);
  SSL_CTX_set_num_tickets(tls.get(), 1);
  if (!files.authorities.empty()) {
    SSL_CTX_set_verify(tls.get(), SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT, nullptr);
  }
  return tls;
}

TlsContext TlsContext::for_client(const TlsFiles& files) {
  TlsContext tls(false, files);
  if (files.authorities.empty()) SSL_CTX_set_default_verify_paths(tls.get());
  SSL_CTX_set_verify(tls.get(), SSL_VERIFY_PEER, nullptr);
  return tls;
}

bool TlsContext::revokes_peer_of(const SSL* connection) const {
  const auto* lists = static_cast<const RevocationLists*>(SSL_CTX_get_ex_data(get(), slot_of_lists()));
  if (lists == nullptr) return false;
  X509* peer = SSL_get0_peer_certificate(connection);
  const STACK_OF(X509)* chain = SSL_get0_verified_chain(connection);
  // A resumed session has no chain to check. Its client can connect again, and will then be checked in full.
  const bool is_unknown =
      peer != nullptr && chain == nullptr && std::ranges::any_of(*lists, [&](const Owned<X509_CRL>& list) {
        return X509_NAME_cmp(X509_CRL_get_issuer(list.get()), X509_get_issuer_name(peer)) != 0 &&
               sk_X509_REVOKED_num(X509_CRL_get_REVOKED(list.get())) > 0;
      });
  return is_unknown || is_revoked(*lists, peer, chain);
}

std::string take_tls_error() {
  const char* reason = ERR_reason_error_string(ERR_peek_error());
  ERR_clear_error();
  return reason == nullptr ? "the connection was closed" : reason;
}

}  // namespace net
