#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "sts/keyfile/record.h"

// Finding records in what a person saved or pasted: any encoding that base::decode_text() reads, with
// lines wrapped anywhere, quoted with `>`, indented, or set among other text.

namespace sts {

inline constexpr std::size_t kLargestMailBytes = std::size_t{1} << 20;
inline constexpr std::size_t kMostRecordsInFile = 1000;

/// The lines of the text, without the quoting and the white space around them.
std::vector<std::string> unquoted_lines(std::string_view mail);

/// The distinct records of this type, in order. Refuses the text if one of them is damaged.
std::vector<std::string> find_records(std::string_view mail, const RecordType& type);

/// The records of the one file of records that starts with a `first` and goes on with `rest`. Comments, which
/// start with `#`, and blank lines may stand among them.
/// Refuses text with no such file, two different ones, or a damaged one.
std::vector<std::string> find_file_of_records(std::string_view mail, const RecordType& first,
                                              const RecordType& rest);

}  // namespace sts
