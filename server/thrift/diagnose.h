#pragma once

#include <string>
#include <string_view>

namespace server {

/// Why a call's arguments could not be read. Generated code does not say which field is missing, so
/// this reads the message again against the IDL.
std::string diagnose_arguments(std::string_view message);

}  // namespace server
