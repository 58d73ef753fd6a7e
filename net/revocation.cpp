#include "net/revocation.h"

#include <algorithm>

#include <openssl/err.h>
#include <openssl/pem.h>

#include "base/file.h"
#include "base/text.h"

namespace net {
namespace {

constexpr std::size_t kLargestListBytes = std::size_t{16} << 20;

RevocationLists parse_lists(const std::filesystem::path& file) {
  RevocationLists lists;
  const std::string bytes = base::read_file(file, kLargestListBytes);
  if (Owned<X509_CRL> list{d2i_X509_CRL_bio(reader_of(bytes).get(), nullptr), X509_CRL_free}) {
    lists.push_back(std::move(list));
    return lists;
  }
  ERR_clear_error();
  const std::string text = base::read_text_file(file, kLargestListBytes);
  const Owned<BIO> pem = reader_of(text);
  while (Owned<X509_CRL> list{PEM_read_bio_X509_CRL(pem.get(), nullptr, nullptr, nullptr), X509_CRL_free})
    lists.push_back(std::move(list));
  check(!lists.empty() && ERR_GET_REASON(ERR_peek_last_error()) == PEM_R_NO_START_LINE,
        "read a revocation list in PEM or DER from", file);
  return lists;
}

}  // namespace

RevocationLists read_revocation_lists(const std::filesystem::path& file,
                                      const std::vector<Owned<X509>>& authorities) {
  RevocationLists lists = parse_lists(file);
  for (const Owned<X509_CRL>& list : lists) {
    const X509_NAME* issuer = X509_CRL_get_issuer(list.get());
    const bool is_signed = std::ranges::any_of(authorities, [&](const Owned<X509>& authority) {
      return X509_NAME_cmp(X509_get_subject_name(authority.get()), issuer) == 0 &&
             X509_CRL_verify(list.get(), X509_get0_pubkey(authority.get())) == 1;
    });
    ERR_clear_error();
    if (is_signed) continue;
    throw std::runtime_error(
        fmt::format("The revocation list of {} in {} is signed by no authority in client_ca. Add that "
                    "authority's certificate.",
                    to_string(issuer), file.string()));
  }
  return lists;
}

bool is_revoked(const RevocationLists& lists, X509* certificate, const STACK_OF(X509) * chain) {
  constexpr int kListed = 1;  // 2 is one that has been taken off the list
  const auto is_listed = [&](X509* each) {
    return each != nullptr && std::ranges::any_of(lists, [&](const Owned<X509_CRL>& list) {
             X509_REVOKED* entry = nullptr;
             return X509_CRL_get0_by_cert(list.get(), &entry, each) == kListed;
           });
  };
  for (int at = 0; at < sk_X509_num(chain); ++at) {
    if (is_listed(sk_X509_value(chain, at))) return true;
  }
  return is_listed(certificate);
}

std::string to_string(const X509_NAME* name) {
  const Owned<BIO> out(BIO_new(BIO_s_mem()), BIO_free_all);
  X509_NAME_print_ex(out.get(), name, 0, XN_FLAG_ONELINE);
  char* text = nullptr;
  const long size = BIO_get_mem_data(out.get(), &text);
  return base::quote({text, static_cast<std::size_t>(size)});
}

}  // namespace net
