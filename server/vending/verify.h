#pragma once

#include "base/async/task.h"
#include "db/users.h"
#include "documents/pasted_text.h"
#include "server/services.h"
#include "server/vending/receipt.h"
#include "server/vending/request.h"

namespace server {

/// What the meter would make of a token, but for whether it has had it. Throws Refusal.
base::Task<Verification> verify_token(const Services& services, const db::User& user,
                                      const MeterConfig& config, const std::string& digits);

/// Does as verify_token() for each token of a text. Among several, one that is malformed fails its CRC.
base::Task<std::vector<Verification>> verify_pasted(const Services& services, const db::User& user,
                                                    const MeterConfig& config,
                                                    const documents::PastedText& pasted);

/// Does as verify_token(), without the check of the user's role or rate.
base::Task<Verification> check_token(hsm::Pool& pool, const db::User& user, sts::Meter meter,
                                     sts::Token token);

}  // namespace server
