#pragma once

#include <vector>

#include <openssl/x509.h>

#include "net/openssl.h"

namespace net {

using RevocationLists = std::vector<Owned<X509_CRL>>;

/// Reads one list in DER, or any number in PEM. Throws, naming the file, unless each is signed by one of
/// these authorities.
RevocationLists read_revocation_lists(const std::filesystem::path& file,
                                      const std::vector<Owned<X509>>& authorities);

/// Whether a list names any certificate of the chain. One that is out of date still counts.
bool is_revoked(const RevocationLists& lists, X509* certificate, const STACK_OF(X509) * chain);

/// Writes a name as a person knows it, such as "CN = Tills".
std::string to_string(const X509_NAME* name);

}  // namespace net
