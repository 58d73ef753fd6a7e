#pragma once

#include <string>
#include <vector>

#include "sts/keyfile/key_records.h"

namespace sts {

/// The wrapped keys that a key management centre sends to one module.
struct KeyLoadFile {
  struct Key {
    std::string record;  ///< the text to send with SM?KL
    KeyAttributes attributes;
  };

  /// A record that came intact, but whose key we cannot use.
  struct Skipped {
    std::string record;
    std::size_t position = 0;  ///< the record's place in the file, from 1
    std::optional<KeyId> key;  ///< if that much can be read
    std::string reason;        ///< a sentence

    /// Names the record for a message: "key 123456/1", or else "record 3".
    std::string name() const;
  };

  LoadResponse response;  ///< its text() is for SM?KR
  std::vector<Key> keys;  ///< no two with one SGC and KRN, or one nonce
  std::vector<Skipped> skipped;

  /// The clean file of records.
  std::string text() const;
};

}  // namespace sts
