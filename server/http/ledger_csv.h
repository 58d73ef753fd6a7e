#pragma once

#include "db/ledger/rows.h"

namespace server {

inline constexpr std::string_view kLedgerCsvHeader =
    "time,user,message_id,call,meter,outcome,description,amount,unit,token,key_change_tokens,new_id_record,"
    "module,code,message,arguments,id";

std::string entry_to_csv(const db::LedgerEntry& entry);

}  // namespace server
