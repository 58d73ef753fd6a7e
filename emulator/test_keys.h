#pragma once

#include <vector>

#include "emulator/vending_key.h"

// Keys that are public knowledge. Anyone can make tokens for a meter that is on one of them.

namespace emulator {

std::vector<VendingKey> test_keys();

Secret test_ditk(sts::Ea ea);

/// Whether these are the bytes of a test key, under whatever SGC.
bool is_test_value(const Secret& vending_key);

/// The RND field of a token made now. It is 5 under a test key, as the compliance tests expect.
unsigned token_random(bool is_test_key);

}  // namespace emulator
