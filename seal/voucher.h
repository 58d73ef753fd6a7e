#pragma once

#include "seal/note.h"

namespace seal {

/// Lets the node that seals a sale tell that a holder of the same key made it. The last ten digits of the
/// request's id are a keyed hash of the rest, of the node and of the meter, so it takes no room.
class Voucher {
 public:
  explicit Voucher(const SigningKey& key);

  /// Returns the id with its last digits replaced. `pan` is the meter's number in the ledger, or empty.
  std::string sign(std::string_view id, std::string_view node, std::string_view pan) const;
  bool has_signed(std::string_view id, std::string_view node, std::string_view pan) const {
    return sign(id, node, pan) == id;
  }

 private:
  Hash secret_;
};

}  // namespace seal
