#pragma once

#include <optional>
#include <string>

namespace server {

/// Throws Refusal unless the password may be set. `least_length` counts characters, not bytes.
void check_new_password(std::string_view password, int least_length);

/// A warning, if the password would be easy to guess. It does not repeat the password.
std::optional<std::string> weakness_of(std::string_view password, std::string_view user_name);

}  // namespace server
