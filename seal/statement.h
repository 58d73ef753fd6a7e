#pragma once

#include <map>
#include <variant>

#include "seal/entry.h"
#include "seal/note.h"

// What a holder of the key signs besides checkpoints. What reads a note throws std::invalid_argument, and
// checks its signature only against the key that the note itself names.

namespace seal {

/// How far sealing has come. It stands beside the latest checkpoint, and tells a row that is waiting for its
/// seal from one that was slipped in.
struct Progress {
  /// Also reads the note of version 0.2.0, which has floors and no position.
  static Progress parse(std::string_view note);
  std::string sign(const SigningKey& key) const;

  /// Whether a row that is written now cannot bear this entry's date, if `latest` is the present.
  bool is_far_from(const Entry& entry, Instant latest) const;
  /// Whether a row that has no position may still be sealed, as one from before positions were followed.
  bool awaits(Kind kind, const RowId& id, const Entry& entry) const;

  std::string signer;  ///< a verifier key
  Hash root{};
  Hash ids{};                  ///< see chain_ids()
  std::uint64_t position = 0;  ///< every entry up to this one has had its turn
  /// The rows that were there when the log began to follow positions are sealed in order of id. This has the
  /// next id of each kind for which that is not over.
  std::map<Kind, RowId> floors;
  /// When all that had a position was last sealed. It is empty until the rows older than the log are sealed.
  std::optional<Instant> complete;
  /// The next seal will have been made by this time.
  Instant due;
};

/// States that old rows may be deleted, and that the totals of their sales stand for them.
struct Pruned {
  base::UtcSecond before;    ///< a midnight
  Hash totals{};             ///< the hash of the rows of sales_totals that start before that midnight
  std::uint64_t size = 0;    ///< the log's size when these rows were last checked
  Hash ids{};                ///< the chain of ids at that size
  bool has_purposes = true;  ///< whether the rows in `totals` have their purpose, as from version 2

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
