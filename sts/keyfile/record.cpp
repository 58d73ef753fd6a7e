#include "sts/keyfile/record.h"

#include "base/crypto.h"
#include "base/text.h"
#include "sts/crc.h"
#include "sts/refusal.h"

namespace sts {
namespace {

constexpr std::size_t kCrcDigits = 4;

std::string crc_of(std::string_view text) {
  return fmt::format("{:04X}", crc16_modbus(base::as_bytes(text)));
}

}  // namespace

std::string join_fields(const RecordType& type, std::initializer_list<std::string_view> fields) {
  std::string text = std::string(type.name) + type.separator;
  for (const std::string_view field : fields) {
    if (!base::is_printable_ascii(field) || field.find(type.separator) != std::string_view::npos) {
      throw Refusal(Fault::kParamRange, "A {} record cannot hold {}; use printable ASCII without '{}'.",
                    type.name, base::quote(field), type.separator);
    }
    text.append(field) += type.separator;
  }
  return text;
}

std::string make_record(const RecordType& type, std::initializer_list<std::string_view> fields) {
  const std::string text = join_fields(type, fields);
  return text + crc_of(text);
}

bool has_right_crc(std::string_view record) {
  return record.size() > kCrcDigits && record.ends_with(crc_of(record.substr(0, record.size() - kCrcDigits)));
}

std::vector<std::string_view> split_record(const RecordType& type, std::string_view record) {
  if (record.size() > kLargestRecordBytes) {
    throw Refusal(Fault::kParamRange, "The {} record is longer than the limit of {} characters.", type.name,
                  kLargestRecordBytes);
  }
  const std::vector<std::string_view> parts = base::split(record, type.separator);
  if (parts.front() != type.name) {
    throw Refusal(Fault::kParamRange, "{} is not a {} record.", base::quote(record), type.name);
  }
  if (parts.size() != type.field_count + 2 || parts.back().size() != kCrcDigits) {
    throw Refusal(Fault::kParamRange,
                  "The {} record is damaged: it does not have {} fields and a CRC. Get a fresh copy.",
                  type.name, type.field_count);
  }
  if (!base::is_printable_ascii(record) || !has_right_crc(record)) {
    throw Refusal(Fault::kParamRange, "The {} record is damaged: its CRC does not match. Get a fresh copy.",
                  type.name);
  }
  return {parts.begin() + 1, parts.end() - 1};
}

std::string to_file_of_records(const std::vector<std::string>& records) {
  std::string lines;
  for (const std::string& record : records) lines.append(record) += '\n';
  return lines + '#' + base::to_hex(base::sha1(base::as_bytes(lines)));
}

std::string to_email_form(std::string_view record) {
  return fmt::format("--STS:{0} BEGINS--\n{1}--STS:{0} ENDS--\n",
                     record.substr(0, record.find(kRecordSeparator)), in_short_lines(record));
}

std::string in_short_lines(std::string_view text) {
  constexpr std::size_t kWidth = 64;
  std::string lines;
  for (std::size_t at = 0; at < text.size(); at += kWidth) lines.append(text.substr(at, kWidth)) += '\n';
  return lines;
}

}  // namespace sts
