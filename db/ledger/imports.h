#pragma once

#include "db/database.h"
#include "db/ledger/rows.h"

namespace db {

/// A sale that is known only from an import.
struct ImportedSale {
  sts::Meter meter;  ///< on the key that its token is under
  base::UtcSecond at;
  std::string source;
  std::string purpose;
  std::optional<sts::Token> token;
  std::optional<sts::Transfer> credit;
};

/// Reads a row of the view `imported_tokens`.
ImportedSale read_imported_sale(const Row& row);

/// A row of a list of earlier sales, with all that could be learnt of it.
struct ImportRow {
  std::int64_t row = 0;
  sts::Meter meter;  ///< before any key change
  std::string check_value;
  std::optional<sts::Issue::KeyChange> key_change;  ///< it has no tokens if nobody can make them
  std::optional<base::UtcSecond> at;
  std::optional<base::UtcMinute> minute;  ///< that of its TID, or as near as is known
  std::optional<sts::Tid> tid;            ///< if this is set, `minute` is exact
  bool is_test_key = false;
  std::optional<sts::Token> token;
  std::optional<sts::Transfer> transfer;
  std::optional<std::string> entry;  ///< the id that it had in our own ledger
  std::optional<std::string> purpose;
  std::optional<std::string> reference;
};

/// An import of earlier sales. server/http/schemas/ledger-imports.yaml explains its states and counts.
struct LedgerImport {
  int id = 0;
  std::string owner;
  std::string source;
  std::string state;
  std::int64_t listed = 0, changes = 0, passed = 0;
  std::int64_t added = 0, known = 0, in_ledger = 0, key_changes = 0, moved = 0, clashes = 0, astray = 0;
  std::vector<sts::MeterPan> clashing_meters, astray_meters;  ///< the first twenty of each
};

/// Lists of earlier sales, from their first row until they are applied.
class LedgerImportStore {
 public:
  explicit LedgerImportStore(Database& database) : database_(database) {}

  base::Task<LedgerImport> open(const std::string& owner, const std::string& source);
  base::Task<std::optional<LedgerImport>> find(int id);
  /// A row that is sent again counts once. Returns false if the import takes no more rows.
  base::Task<bool> add(int id, const std::vector<ImportRow>& rows);
  /// Takes an open or closed import to the state closed, trying, applying or discarded. Returns nothing for
  /// any other. The start of applying is audited, with `detail`.
  base::Task<std::optional<LedgerImport>> move(int id, std::string_view state,
                                               const std::string& detail = "");

  /// Does a bounded part of the work on this import, or on any. Returns true if more may be waiting.
  base::Task<bool> advance(std::optional<int> id);
  /// A background job: goes on with imports, and discards those that were left.
  base::Task<bool> step();

 private:
  Database& database_;
};

}  // namespace db
