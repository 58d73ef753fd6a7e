#pragma once

#include <variant>

#include "seal/entry.h"
#include "seal/note.h"

// What a holder of the key signs besides checkpoints. What reads a note throws std::invalid_argument, and
// checks its signature only against the key that the note itself names.

namespace seal {

/// How far sealing has come. It stands beside the latest checkpoint, and tells a row that is waiting for its
/// seal from one that was slipped in.
struct Progress {
  static Progress parse(std::string_view note);
  std::string sign(const SigningKey& key) const;

  std::string signer;  ///< a verifier key
  Hash root{};
  Hash ids{};  ///< see chain_ids()
  /// No row with a lower id will be sealed.
  ByRowKind<RowId> floors;
  /// All that was settled before this is sealed. It is empty until the rows older than the log are sealed.
  std::optional<Instant> complete;
  /// The next seal will have been made by this time.
  Instant due;
};

/// States that old rows may be deleted, and that the totals of their sales stand for them.
struct Pruned {
  base::UtcSecond before;  ///< a midnight
  Hash totals{};           ///< the hash of the rows of sales_totals that start before that midnight
  std::uint64_t size = 0;  ///< the log's size when these rows were last checked
  Hash ids{};              ///< the chain of ids at that size

  /// Whether the request at this place of the log may be gone.
  bool covers(std::uint64_t index, const RowId& id) const {
    return index < size && id < first_id_at(before - kIdSlack);
  }
};

/// An operator has accepted that the log no longer leads to a checkpoint.
struct Restored {
  std::uint64_t lost_size = 0;
  Hash lost_root{};
  std::string reason;
};

struct KeyReplaced {
  std::string old_key;
};

/// An entry of the log that tells what happened to it.
struct Statement {
  static Statement parse(std::string_view note);
  std::string sign(const SigningKey& key) const;

  /// What happened, in the audit trail's words, such as "ledger pruned".
  std::string_view action() const;
  std::string detail() const;
  /// Whether the statement says that this checkpoint was lost.
  bool excuses(const Checkpoint& checkpoint) const;

  std::variant<Pruned, Restored, KeyReplaced> what;
  std::uint64_t index = 0;
  base::UtcSecond at;
  std::string signer;  ///< a verifier key
};

}  // namespace seal
