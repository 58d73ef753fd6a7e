#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "sts/keyfile/key_records.h"

// The files that pass between an operator and a KMC. Each function takes the bytes of a saved file or of a
// whole e-mail (see mail.h), and checks all that can be checked without a key. Each refuses text that holds
// none of what it looks for, two different ones, or a damaged one.

namespace sts {

struct KeyLoadFile {
  struct Key {
    std::string record;  ///< for SM?KL
    KeyAttributes attributes;
  };

  /// A record that came intact, but whose key we cannot use.
  struct Skipped {
    std::string record;
    std::size_t position = 0;  ///< in the file, from 1
    std::optional<KeyId> key;  ///< if that much can be read
    std::string reason;        ///< a sentence

    /// "key 123456/1", or else "record 3".
    std::string name() const;
  };

  LoadResponse response;  ///< its text() is for SM?KR
  std::vector<Key> keys;  ///< no two with one SGC and KRN, or one nonce
  std::vector<Skipped> skipped;

  /// The clean file of records.
  std::string text() const;
};

KeyLoadFile find_key_load_file(std::string_view mail);

/// The key of a module, a KMC or a manufacturer. Whether it has expired is for the caller to judge.
PublicKey find_public_key(std::string_view mail, PublicKeyId::Owner owner);

/// Every public key in the text, which may be none.
std::vector<PublicKey> find_public_keys(std::string_view mail);

LoadRequest find_load_request(std::string_view mail);

}  // namespace sts
