#pragma once

#include "server/approvals/approvals.h"
#include "server/books/listed_sale.h"

namespace server {

base::Json to_json(const db::LedgerImport& import);

/// Imports of sales that the ledger does not have: another system's, or those that a restore lost. A list is
/// sent in parts, and changes nothing until it is applied. Each is its owner's alone. Its calls throw
/// Refusal.
class LedgerImports {
 public:
  struct RowFault {
    std::int64_t row = 0;
    std::string code;
    std::string cause;
  };
  /// What came of a part of a list.
  struct Taken {
    std::vector<RowFault> faults;
    std::vector<std::int64_t> rows_without_sets;
    std::vector<std::int64_t> rows_without_tids;  ///< each has a lone token of a key change, or a meter test
  };

  LedgerImports(db::Database& database, hsm::Pool& pool) : store_(database), pool_(pool) {}

  base::Task<db::LedgerImport> open(const db::User& user, const std::string& source);
  /// Keeps the rows that are not at fault.
  base::Task<Taken> add(const db::User& user, int id, const std::vector<ListedSale>& sales,
                        SaleListOptions options);
  base::Task<db::LedgerImport> find(const db::User& user, int id);
  base::Task<> discard(const db::User& user, int id);

  // The dry run and the change start the work, and do its first seconds. The job does the rest, on any node.
  base::Task<db::LedgerImport> try_out(const db::User& user, int id);
  /// The change `import-sales`, whose argument is `import`.
  ChangeKind change_kind();
  base::Task<bool> step() { return store_.step(); }

 private:
  /// A part of a list, which several coroutines work through.
  struct Part;

  base::Task<> complete_rows(Part& part);
  base::Task<db::LedgerImport> move(const db::User& user, int id, std::string_view state,
                                    std::string detail = "");
  base::Task<db::LedgerImport> start(const db::User& user, int id, std::string_view state,
                                     std::string detail = "");
  base::Task<base::Json> apply(const Change& change);

  db::LedgerImportStore store_;
  hsm::Pool& pool_;
};

}  // namespace server
