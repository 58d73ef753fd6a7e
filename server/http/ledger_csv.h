#pragma once

#include "db/ledger/ledger.h"
#include "net/http.h"

namespace server {

/// A file to download, whose first lines these are.
net::HttpResponse csv_download(std::string_view name, std::string_view lines);

/// All that the search finds, as a CSV file that is read from the database a page at a time, as it is sent.
base::Task<net::HttpResponse> export_ledger(db::Ledger& ledger, db::LedgerQuery search);

}  // namespace server
