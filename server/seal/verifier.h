#pragma once

#include "db/seal/entries.h"
#include "seal/proof.h"
#include "server/seal/verdict.h"

namespace server {

struct LedgerCheck {
  db::BlockingSession::Options database;
  seal::Checkpoint checkpoint;  ///< whose signature the caller has checked
  /// If there are no keys, any key's signature will do, and only the checkpoint vouches for the log.
  std::vector<seal::VerifierKey> keys;
  db::CheckedPeriod period;
  /// This is told what is being checked, and how many of how many entries are done.
  std::function<void(std::string_view stage, std::uint64_t done, std::uint64_t all)> on_progress;
  /// This is called last, with a session that sees just what was checked.
  std::function<void(db::BlockingSession&)> on_end;
};

/// Checks the database as it is at one moment, on three connections that only read. Blocks.
SealVerdict verify_ledger(const LedgerCheck& check);

/// Throws, saying why, unless the request is in the log just as it is in the ledger. Blocks.
seal::Proof prove_request(db::BlockingSession& session, const seal::RowId& id);

}  // namespace server
