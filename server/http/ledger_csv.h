#pragma once

#include "db/ledger/ledger.h"
#include "net/http.h"

namespace server {

/// All that the search finds, as a CSV file that is read from the database a page at a time, as it is sent.
base::Task<net::HttpResponse> export_ledger(db::Ledger& ledger, db::LedgerQuery search);

}  // namespace server
