#pragma once

#include <functional>

#include "documents/mail/record_text.h"

// Finding things in what a person saved or pasted: a text, a web page, a zip, or a whole e-mail.

namespace documents {

inline constexpr std::size_t kLargestMailBytes = std::size_t{2} << 20;

/// Gives what it finds in one plain text, or throws Refusal if that is damaged.
using TextSearch = std::function<std::vector<std::string>(std::string_view text)>;

/// The distinct findings of all the mail's texts, in order. A damaged text refuses the mail, unless another
/// form of the same text, such as its HTML, is intact. So does finding nothing where a part cannot be read.
std::vector<std::string> search_mail(std::string_view mail, const TextSearch& search);

std::vector<std::string> find_records(std::string_view mail, const sts::RecordType& type);

/// The records of the one file of records. Refuses a mail with no such file, or with two different ones.
std::vector<std::string> find_file_of_records(std::string_view mail, const sts::RecordType& first,
                                              const sts::RecordType& rest);

}  // namespace documents
