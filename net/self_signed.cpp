#include <openssl/pem.h>
#include <openssl/x509v3.h>

#include "base/crypto.h"
#include "base/file.h"
#include "net/openssl.h"

namespace net {
namespace {

std::string to_pem(const auto& write) {
  const Owned<BIO> pem(BIO_new(BIO_s_mem()), BIO_free_all);
  check(write(pem.get()) == 1, "write", "PEM");
  char* text = nullptr;
  const long size = BIO_get_mem_data(pem.get(), &text);
  return {text, static_cast<std::size_t>(size)};
}

}  // namespace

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

}  // namespace net
