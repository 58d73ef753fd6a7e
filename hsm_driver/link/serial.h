#pragma once

#include <string>

#include "base/file.h"

namespace hsm {

bool is_baud_rate(int baud);

/// Lists the rates for a message, as in "1200, 2400, ...".
std::string list_baud_rates();

/// Opens the line for this caller alone: raw, 8N1, without flow control, empty, and non-blocking.
/// Throws std::runtime_error, naming the cause and the mend.
base::UniqueFd open_serial(const std::string& device, int baud);

/// Call before closing the line, which otherwise waits for a stalled device to take what is queued.
void abandon_serial_output(int fd);

}  // namespace hsm
