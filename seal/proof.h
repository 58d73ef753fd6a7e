#pragma once

#include "base/json.h"
#include "seal/note.h"

namespace seal {

/// Shows, without the database, that one entry is in the log.
struct Proof {
  /// Reads what to_json() wrote. Throws std::invalid_argument.
  static Proof parse(std::string_view json);
  base::Json to_json() const;

  /// Whether the path leads from the entry to the checkpoint's root. Checks no signature.
  bool holds() const;

  std::string entry;
  std::uint64_t index = 0;
  std::vector<Hash> path;
  Checkpoint checkpoint;
};

}  // namespace seal
