#pragma once

#include "db/ledger/sales.h"
#include "server/http/handlers.h"
#include "server/meters/help_desk.h"
#include "server/vending/vending.h"

// Sales in JSON: with their tokens and slip, or only what they carry.

namespace server {

/// Puts a slip into the language that the call asks for.
base::Json slip_to_json(const HttpCall& call, const Slip& slip);

base::Json issued_to_json(const HttpCall& call, const std::string& message_id, const Issued& issued);
base::Json reprint_to_json(const HttpCall& call, const Reprint& copy);

/// A ledger entry without its tokens.
base::Json summary_to_json(const db::LedgerEntry& entry);

/// Adds what the books say of an entry beyond its call: its purpose, and any reference, void or repeat.
void set_book_fields(base::Json& json, const db::LedgerEntry& entry);

base::Json imported_to_json(const db::ImportedSale& sale);

base::Json sales_total_to_json(const db::SalesTotal& total);
/// The same, without what is taken off.
base::Json gross_total_to_json(const db::SalesTotal& total);

}  // namespace server
