#pragma once

#include <initializer_list>
#include <string>
#include <string_view>
#include <vector>

// The text forms of STS600-4-2. A record is its type and its fields, each followed by a separator, and then
// a CRC. Everything in this folder throws Refusal (kParamRange) for text that it cannot accept.

namespace sts {

inline constexpr char kRecordSeparator = '|';
inline constexpr char kIdSeparator = ':';

/// This is far above any record of the standard, and small enough for a module's frame.
inline constexpr std::size_t kLargestRecordBytes = 4096;

struct RecordType {
  std::string_view name;
  std::size_t field_count = 0;
  char separator = kRecordSeparator;
};

inline constexpr RecordType kAgreementKeyRecord{"PK.ECDH.1", 5};
inline constexpr RecordType kSigningKeyRecord{"PK.ECDSA.1", 5};
inline constexpr RecordType kLoadRequestRecord{"VKLOAD.REQ.1", 7};
inline constexpr RecordType kLoadResponseRecord{"VKLOAD.RESP.1", 4};
inline constexpr RecordType kWrappedKeyRecord{"KEY.1", 3};

/// The type's name and these fields, each followed by the separator: what hashes and signatures cover.
std::string join_fields(const RecordType& type, std::initializer_list<std::string_view> fields);

std::string make_record(const RecordType& type, std::initializer_list<std::string_view> fields);

bool has_right_crc(std::string_view record);

/// The fields of a record of this type, without the type and the CRC. They point into `record`.
std::vector<std::string_view> split_record(const RecordType& type, std::string_view record);

/// A line for each record, then `#` and the SHA-1 of those lines.
std::string to_file_of_records(const std::vector<std::string>& records);

/// The record in lines of 64 characters between guard lines, as it is sent by e-mail.
std::string to_email_form(std::string_view record);

/// The text in lines of 64 characters.
std::string in_short_lines(std::string_view text);

}  // namespace sts
