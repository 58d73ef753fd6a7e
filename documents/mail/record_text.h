#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "sts/keyfile/record.h"

// Finding records in one plain text: any encoding that base::decode_text() reads, with lines wrapped
// anywhere, quoted with `>`, indented, or set among other text. Each function refuses a damaged record.

namespace documents {

inline constexpr std::size_t kLargestTextBytes = std::size_t{1} << 20;
inline constexpr std::size_t kMostRecordsInFile = 1000;

/// The lines of the text, without the quoting and the white space around them.
std::vector<std::string> unquoted_lines(std::string_view saved);

std::vector<std::string> records_in_text(std::string_view saved, const sts::RecordType& type);

/// Each file of records that starts with a `first` and goes on with `rest`, as its records with LF between.
/// Comments, which start with `#`, and blank lines may stand among them.
std::vector<std::string> files_in_text(std::string_view saved, const sts::RecordType& first,
                                       const sts::RecordType& rest);

}  // namespace documents
