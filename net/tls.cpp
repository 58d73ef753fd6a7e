#include "net/tls.h"

#include <fmt/core.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>

#include "base/crypto.h"
#include "base/file.h"

namespace net {
namespace {

template <class Object>
using Owned = std::unique_ptr<Object, void (*)(Object*)>;

void check(bool ok, std::string_view step, const std::filesystem::path& file) {
  if (!ok) throw std::runtime_error(fmt::format("Cannot {} {}: {}.", step, file.string(), take_tls_error()));
}

/// Calls `each` on the certificates of a file, which may have been saved by any editor.
void read_certificates(const std::filesystem::path& file, const auto& each) {
  const std::string text = base::read_text_file(file);
  const Owned<BIO> pem(BIO_new_mem_buf(text.data(), static_cast<int>(text.size())), BIO_free_all);
  int count = 0;
  while (const Owned<X509> certificate{PEM_read_bio_X509(pem.get(), nullptr, nullptr, nullptr), X509_free}) {
    check(each(certificate.get(), count++) == 1, "use the certificate in", file);
  }
  check(count > 0 && ERR_GET_REASON(ERR_peek_last_error()) == PEM_R_NO_START_LINE,
        "read a PEM certificate from", file);
  ERR_clear_error();
}

void use_identity(SSL_CTX* context, const TlsFiles& files) {
  read_certificates(files.certificate, [context](X509* certificate, int position) -> long {
    if (position == 0) return SSL_CTX_use_certificate(context, certificate);
    return SSL_CTX_add1_chain_cert(context, certificate);
  });
  std::string text = base::read_text_file(files.private_key);
  const Owned<BIO> pem(BIO_new_mem_buf(text.data(), static_cast<int>(text.size())), BIO_free_all);
  const auto no_passphrase = [](char*, int, int, void*) { return -1; };
  const Owned<EVP_PKEY> key(PEM_read_bio_PrivateKey(pem.get(), nullptr, no_passphrase, nullptr),
                            EVP_PKEY_free);
  OPENSSL_cleanse(text.data(), text.size());
  check(key != nullptr, "read an unencrypted PEM private key from", files.private_key);
  check(SSL_CTX_use_PrivateKey(context, key.get()) == 1 && SSL_CTX_check_private_key(context) == 1,
        "match the certificate with the key in", files.private_key);
}

std::string to_pem(const auto& write) {
  const Owned<BIO> pem(BIO_new(BIO_s_mem()), BIO_free_all);
  check(write(pem.get()) == 1, "write", "PEM");
  char* text = nullptr;
  const long size = BIO_get_mem_data(pem.get(), &text);
  return {text, static_cast<std::size_t>(size)};
}

}  // namespace

TlsContext::TlsContext(bool is_server, const TlsFiles& files)
    : context_(SSL_CTX_new(is_server ? TLS_server_method() : TLS_client_method()), SSL_CTX_free) {
  SSL_CTX_set_min_proto_version(get(), TLS1_2_VERSION);
  SSL_CTX_set_cipher_list(get(), "ECDHE+AESGCM:ECDHE+CHACHA20");
  SSL_CTX_set_options(get(), SSL_OP_NO_RENEGOTIATION | SSL_OP_IGNORE_UNEXPECTED_EOF);
  SSL_CTX_set_mode(get(), SSL_MODE_RELEASE_BUFFERS);  // an idle connection holds none
  SSL_CTX_set_read_ahead(get(), 1);                   // one system call for a record, not two
  SSL_CTX_set_session_cache_mode(get(), SSL_SESS_CACHE_OFF);
  if (is_server || !files.certificate.empty()) use_identity(get(), files);
  if (files.authorities.empty()) return;
  read_certificates(files.authorities, [this](X509* authority, int) {
    return X509_STORE_add_cert(SSL_CTX_get_cert_store(get()), authority);
  });
}

TlsContext TlsContext::for_server(const TlsFiles& files) {
  const TlsContext tls(true, files);
  const base::ByteView name = base::as_bytes("stsvend");
  SSL_CTX_set_session_id_context(tls.get(), name.data(), name.size());
  SSL_CTX_set_num_tickets(tls.get(), 1);
  if (!files.authorities.empty()) {
    SSL_CTX_set_verify(tls.get(), SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT, nullptr);
  }
  return tls;
}

TlsContext TlsContext::for_client(const TlsFiles& files) {
  const TlsContext tls(false, files);
  if (files.authorities.empty()) SSL_CTX_set_default_verify_paths(tls.get());
  SSL_CTX_set_verify(tls.get(), SSL_VERIFY_PEER, nullptr);
  return tls;
}

base::UtcSecond TlsContext::certificate_expiry() const {
  std::tm fields{};
  ASN1_TIME_to_tm(X509_get0_notAfter(SSL_CTX_get0_certificate(get())), &fields);
  return base::UtcSecond(std::chrono::seconds(timegm(&fields)));
}

void write_self_signed(const TlsFiles& files) {
  constexpr long kDay = 86'400;
  const Owned<EVP_PKEY> key(EVP_EC_gen("P-256"), EVP_PKEY_free);
  const Owned<X509> owned(X509_new(), X509_free);
  X509* certificate = owned.get();
  X509_set_version(certificate, X509_VERSION_3);
  ASN1_INTEGER_set_uint64(X509_get_serialNumber(certificate), base::from_big_endian(base::random_bytes(8)));
  X509_gmtime_adj(X509_getm_notBefore(certificate), -kDay);
  X509_gmtime_adj(X509_getm_notAfter(certificate), 820 * kDay);  // macOS refuses more than 825 days
  X509_NAME* name = X509_get_subject_name(certificate);
  X509_NAME_add_entry_by_txt(name, "CN", MBSTRING_ASC, base::as_bytes("localhost").data(), -1, -1, 0);
  X509_set_issuer_name(certificate, name);
  X509_set_pubkey(certificate, key.get());
  for (const auto& [id, value] :
       {std::pair{NID_subject_alt_name, "DNS:localhost,IP:127.0.0.1"},
        std::pair{NID_basic_constraints, "critical,CA:FALSE"}, std::pair{NID_ext_key_usage, "serverAuth"}}) {
    const Owned<X509_EXTENSION> extension(X509V3_EXT_conf_nid(nullptr, nullptr, id, value),
                                          X509_EXTENSION_free);
    X509_add_ext(certificate, extension.get(), -1);
  }
  check(X509_sign(certificate, key.get(), EVP_sha256()) > 0, "sign", files.certificate);
  const auto write_key = [&](BIO* pem) {
    return PEM_write_bio_PrivateKey(pem, key.get(), nullptr, nullptr, 0, nullptr, nullptr);
  };
  const auto write_certificate = [&](BIO* pem) { return PEM_write_bio_X509(pem, certificate); };
  base::write_file(files.private_key, to_pem(write_key), base::Readers::kOwner);
  base::write_file(files.certificate, to_pem(write_certificate), base::Readers::kEveryone);
}

std::string take_tls_error() {
  const char* reason = ERR_reason_error_string(ERR_peek_error());
  ERR_clear_error();
  return reason == nullptr ? "the connection was closed" : reason;
}

}  // namespace net
