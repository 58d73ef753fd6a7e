#pragma once

#include "base/async/worker.h"
#include "db/meters/census.h"
#include "db/meters/drafts.h"
#include "hsm_driver/pool/pool.h"
#include "server/approvals/approvals.h"
#include "server/meters/list_file.h"
#include "server/pages.h"

namespace server {

/// Changes to many meter records. Each is gathered in a draft, which is then tried or applied. The calls
/// keep to the user's scope, and throw Refusal.
class MeterImports {
 public:
  struct Adoption {
    std::optional<sts::Sgc> sgc;
    std::optional<sts::MeterPan> meter;
    bool replaces = false;  ///< records that the ledger has since seen on another key
  };

  MeterImports(db::DraftStore& drafts, db::MeterCensus& census, const hsm::Pool& pool)
      : drafts_(drafts), census_(census), pool_(pool) {}

  struct ListDraft {
    std::int64_t id;
    ListNotes notes;
  };

  // These three make a new draft, and give its id.
  base::Task<std::int64_t> open(const db::User& user);
  base::Task<std::int64_t> adopt(const db::User& user, const Adoption& adoption);
  base::Task<ListDraft> read(const db::User& user, std::string_view file, const ListFile::Options& options);

  base::Task<std::vector<db::RowClash>> add(const db::User& user, std::int64_t id,
                                            const std::vector<documents::lists::RecordRow>& rows);
  base::Task<> discard(const db::User& user, std::int64_t id);
  /// Lists what each row of a waiting draft would do. The draft may be another user's, so that an approver
  /// can read it.
  base::Task<Pages<db::RowEffect>> rows(const db::User& user, std::int64_t id);

  /// Returns the JSON API's answer to a dry run. That ends the draft, unless its approval has been asked for.
  base::Task<base::Json> try_out(const db::User& user, std::int64_t id);
  /// The change that applies the draft which its argument `draft` names.
  ChangeKind change_kind();

 private:
  /// Throws Refusal if the change's draft has been discarded or applied.
  base::Task<base::Json> require_draft(const Change& change);
  base::Task<db::Draft> find_own(const db::User& user, std::int64_t id);
  base::Task<ListNotes> fill(std::int64_t id, std::string_view file, const ListFile::Options& options);
  /// Returns what the draft would do, which must be within the gate's scopes.
  base::Task<db::DraftEffects> close(std::int64_t id, const Gate& gate);
  base::Task<base::Json> apply(const db::User& user, std::int64_t id, const Gate& gate);

  db::DraftStore& drafts_;
  db::MeterCensus& census_;
  const hsm::Pool& pool_;
  base::Worker reader_;
  std::size_t lists_being_read_ = 0;
};

}  // namespace server
