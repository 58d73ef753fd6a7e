#include "sts/keyfile/mail.h"

#include <algorithm>
#include <array>
#include <set>

#include "base/encoding.h"
#include "base/text.h"
#include "sts/refusal.h"

namespace sts {
namespace {

constexpr std::size_t kNowhere = std::string::npos;

std::string decoded(std::string_view mail) {
  if (mail.size() > kLargestMailBytes) {
    throw Refusal(Fault::kParamRange,
                  "The text is larger than the limit of {} bytes; cut away what surrounds the file.",
                  kLargestMailBytes);
  }
  try {
    return base::decode_text(mail);
  } catch (const std::runtime_error& error) {
    throw Refusal(Fault::kParamRange, "The file cannot be read: {}.", error.what());
  }
}

/// Mail that was once HTML has no-break spaces for spaces.
std::string with_plain_spaces(std::string_view line) {
  std::string plain;
  for (const char c : line) {
    if (c == '\xA0' && plain.ends_with('\xC2')) plain.pop_back();
    plain += c == '\xA0' ? ' ' : c;
  }
  return plain;
}

/// The text as one line, and a place in it.
class Unwrapped {
 public:
  explicit Unwrapped(std::string_view mail) {
    for (std::string& line : unquoted_lines(mail)) {
      if (line.ends_with('=')) line.pop_back();  // quoted-printable's mark of a wrapped line
      text_ += line;
      if (!line.empty()) breaks_.push_back(text_.size());
    }
  }

  /// Moves to the next record of this type, if there is one.
  bool seek(const RecordType& type) {
    at_ = text_.find(join_fields(type, {}), at_);
    return at_ != kNowhere;
  }

  bool is_at(std::string_view prefix) {
    at_ = std::min(text_.find_first_not_of(" \t", at_), text_.size());
    return std::string_view(text_).substr(at_).starts_with(prefix);
  }

  std::string take(std::size_t size) {
    std::string taken = text_.substr(at_, size);
    at_ += taken.size();
    return taken;
  }

  std::string take_record(const RecordType& type) {
    const std::size_t start = at_;
    std::size_t end = start;
    for (std::size_t field = 0; field <= type.field_count && end != kNowhere; ++field) {
      end = text_.find(type.separator, end + 1);
    }
    if (end == kNowhere)
      throw Refusal(Fault::kParamRange, "The {} record is cut short. Get a fresh copy.", type.name);
    std::string record = take(end + 5 - start);
    if (record.size() <= kLargestRecordBytes && !has_right_crc(record)) record = mended(record, start);
    split_record(type, record);
    return record;
  }

 private:
  /// A supply group's name is the one field with spaces, and a line break in it may have swallowed some.
  /// The CRC tells which did. Returns the record as it is if no reading fits.
  std::string mended(const std::string& record, std::size_t start) const {
    constexpr std::array<std::string_view, 4> kSwallowed{"", " ", "  ", "="};
    constexpr std::size_t kMostBreaks = 5;
    const std::size_t name = record.find(";SGN");
    if (name == kNowhere) return record;
    const std::size_t name_end = std::min(record.find(';', name + 1), record.size());
    const std::vector<std::size_t> breaks(std::ranges::upper_bound(breaks_, start + name + 3),
                                          std::ranges::upper_bound(breaks_, start + name_end));
    if (breaks.size() > kMostBreaks) return record;
    for (std::size_t choices = 1; choices < std::size_t{1} << 2 * breaks.size(); ++choices) {
      std::string reading = record;
      for (std::size_t at = breaks.size(); at-- > 0;)
        reading.insert(breaks[at] - start, kSwallowed[choices >> 2 * at & 3]);
      if (has_right_crc(reading)) return reading;
    }
    return record;
  }

  std::string text_;
  std::vector<std::size_t> breaks_;
  std::size_t at_ = 0;
};

std::vector<std::string> take_file(Unwrapped& text, const RecordType& first, const RecordType& rest) {
  constexpr std::size_t kChecksumLength = 41;
  std::vector<std::string> records{text.take_record(first)};
  while (text.is_at(join_fields(rest, {}))) {
    if (records.size() == kMostRecordsInFile) {
      throw Refusal(Fault::kParamRange, "The file has more than the limit of {} records.",
                    kMostRecordsInFile);
    }
    try {
      records.push_back(text.take_record(rest));
    } catch (const Refusal& refusal) {
      throw Refusal(Fault::kParamRange, "Record {} of the file: {}", records.size() + 1, refusal.what());
    }
  }
  if (!text.is_at("#")) {
    throw Refusal(Fault::kParamRange,
                  "The file is cut short or damaged after record {}, where a {} record or the checksum line "
                  "(#) belongs. Get a fresh copy.",
                  records.size(), rest.name);
  }
  const std::string checksum = base::to_upper(text.take(kChecksumLength));
  if (checksum.size() != kChecksumLength || !to_file_of_records(records).ends_with(checksum)) {
    throw Refusal(Fault::kParamRange,
                  "The file is damaged: its checksum line (#) does not match its {} records, so one may be "
                  "missing. Get a fresh copy.",
                  records.size());
  }
  return records;
}

}  // namespace

std::vector<std::string> unquoted_lines(std::string_view mail) {
  const std::string text = with_plain_spaces(decoded(mail));
  std::vector<std::string> lines;
  for (const std::string_view line : base::split(text, '\n')) {
    lines.emplace_back(base::trim(line.substr(std::min(line.find_first_not_of("> \t"), line.size()))));
  }
  return lines;
}

std::vector<std::string> find_records(std::string_view mail, const RecordType& type) {
  std::vector<std::string> records;
  std::set<std::string> seen;
  for (Unwrapped text(mail); text.seek(type);) {
    std::string record = text.take_record(type);
    if (seen.insert(record).second) records.push_back(std::move(record));
  }
  return records;
}

std::vector<std::string> find_file_of_records(std::string_view mail, const RecordType& first,
                                              const RecordType& rest) {
  Unwrapped text(mail);
  if (!text.seek(first)) {
    throw Refusal(Fault::kParamRange,
                  "The text has no {} record, so it is not the right file, or its start is missing.",
                  first.name);
  }
  std::vector<std::string> records = take_file(text, first, rest);
  while (text.seek(first)) {
    if (take_file(text, first, rest) != records) {
      throw Refusal(Fault::kParamRange,
                    "The text holds two different {} files; keep only the one that you mean.", first.name);
    }
  }
  return records;
}

}  // namespace sts
