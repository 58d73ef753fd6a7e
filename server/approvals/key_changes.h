#pragma once

#include "server/approvals/approvals.h"

namespace server {

class Keys;

/// The changes to keys that wait where a second person is needed. server/http/key_routes.cpp makes their
/// arguments, in which a file is its records alone, without the e-mail that they came in.
std::vector<ChangeKind> key_change_kinds(Keys& keys);

}  // namespace server
