#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "base/json.h"
#include "base/utc.h"
#include "hsm_driver/link/address.h"

// What `stsvend module` found, printed for a person or as JSON.

namespace cli::module {

using Record = base::Json::Object;

base::Json time_or_null(const std::optional<base::UtcSecond>& time);
std::string_view api_name(hsm::Api api);
std::string status_name(hsm::Api api, int status);

/// Prints a line for each field.
void print_record(const Record& record, bool as_json);

/// Prints a row for each record. `if_none` stands in for an empty table.
void print_records(const std::vector<Record>& records, bool as_json, std::string_view if_none);

}  // namespace cli::module
