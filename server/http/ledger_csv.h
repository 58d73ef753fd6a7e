#pragma once

#include "config/time_zone.h"
#include "db/ledger/rows.h"

namespace server {

inline constexpr std::string_view kLedgerCsvHeader =
    "time,user,message_id,call,meter,outcome,description,amount,unit,token,key_change_tokens,new_id_record,"
    "module,code,message,arguments,id,purpose,reference,is_repeat,voided_at,voided_by,void_reason,"
    "replacement";

std::string entry_to_csv(const config::TimeZone& zone, const db::LedgerEntry& entry);

}  // namespace server
