#pragma once

#include "base/utc.h"
#include "seal/hash.h"

// What the leaves of the log stand for. docs/reference/seal-format.md gives their bytes.

namespace seal {

using Instant = std::chrono::sys_time<std::chrono::microseconds>;

/// What a leaf stands for. The numbers are stored.
enum class Kind : std::uint8_t { kRequest, kAudit, kRepeat, kStatement, kLost, kDeduction };
/// The kinds that are rows of a table.
inline constexpr std::array kRowKinds{Kind::kRequest, Kind::kAudit, Kind::kRepeat, Kind::kDeduction};

/// Names a kind, as in "request".
std::string_view to_string(Kind kind);

/// What the node that sealed a row thought odd about it. An honest row can have either. The bits are stored.
using Doubts = std::uint8_t;
inline constexpr Doubts kMisdated = 1;   ///< its date is far from its position
inline constexpr Doubts kUnvouched = 2;  ///< it is a sale that no holder of the key made

/// Stands in the place of each entry that a restore lost.
inline constexpr std::string_view kLostEntry = "lost/1\n";

/// A row's UUID or number, as bytes that sort as it does.
using RowId = std::array<std::uint8_t, 16>;

std::optional<RowId> parse_row_id(Kind kind, std::string_view text);
std::string row_id_text(Kind kind, const RowId& id);
/// Returns the next id. The greatest id has no other after it, and is returned as it is.
RowId id_after(Kind kind, RowId id);

/// A request's id starts with its time, which is this close to its date unless version 0.1.0 wrote it.
inline constexpr std::chrono::seconds kIdSlack{60};
RowId first_id_at(Instant time);
Instant time_of_id(const RowId& id);

/// Reads a time as PostgreSQL writes it in UTC: "2026-03-02 12:00:00.5+00".
std::optional<Instant> parse_instant(std::string_view text);
std::string instant_text(Instant time);

/// A row's date may be this far from the time of its position.
inline constexpr std::chrono::minutes kMostDrift{10};

/// The names of the fields of a row's entry, the first of which is its format. An entry of an earlier format
/// lacks the last ones.
std::span<const std::string_view> field_names(Kind kind);

inline constexpr std::string_view kNullField = "\\N";

/// The fields of a line of COPY, with their escapes. Those past the line's last field are empty.
using LineFields = std::array<std::string_view, 56>;
LineFields split_fields(std::string_view line);

/// The entry of a row. The bytes must outlive it.
class Entry {
 public:
  Entry(Kind kind, std::string_view bytes) : kind_(kind), bytes_(bytes) {}

  std::string_view bytes() const { return bytes_; }
  /// Returns a field with its escapes, or nothing for NULL.
  std::optional<std::string_view> field(std::string_view name) const;

  std::optional<RowId> id() const;
  std::optional<Instant> time(std::string_view name = "at") const;
  /// Whether a request's id and date disagree.
  bool is_misdated() const;
  /// The date that should fit its position. A request that got no token may have waited long to be settled.
  std::optional<Instant> date() const;
  /// A few words by which a person knows the row. They hold no token.
  std::string summary() const;

 private:
  Kind kind_;
  std::string_view bytes_;
};

/// The hash of the kinds, doubts and ids of all batches so far, given that of those before this one.
Hash chain_ids(const Hash& before, Kind kind, Doubts doubts, std::size_t entries, std::span<const RowId> ids);

}  // namespace seal
