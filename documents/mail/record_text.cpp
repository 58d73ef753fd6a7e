#include "documents/mail/record_text.h"

#include <algorithm>
#include <array>
#include <optional>

#include "base/crypto.h"
#include "base/encoding.h"
#include "base/text.h"
#include "sts/refusal.h"

namespace documents {
namespace {

using sts::Fault;
using sts::Refusal;

constexpr std::size_t kNowhere = std::string::npos;
constexpr std::size_t kMostLeadingRemarks = 64;
constexpr int kMostChecksumsTried = 4;

std::string decoded(std::string_view saved) {
  if (saved.size() > kLargestTextBytes) {
    throw Refusal(Fault::kParamRange,
                  "The text is larger than the limit of {} bytes; cut away what surrounds the file.",
                  kLargestTextBytes);
  }
  try {
    return base::decode_text(saved);
  } catch (const std::runtime_error& error) {
    throw Refusal(Fault::kParamRange, "The file cannot be read: {}.", error.what());
  }
}

/// Mail that was once HTML has no-break spaces for spaces.
std::string with_plain_spaces(std::string_view line) {
  return base::replace_all(base::replace_all(std::string(line), "\xC2\xA0", " "), "\xA0", " ");
}

constexpr std::size_t kChecksumLength = 41;

bool starts_with_checksum(std::string_view text) {
  return text.size() >= kChecksumLength && text.front() == '#' &&
         base::from_hex(text.substr(1, kChecksumLength - 1)).has_value();
}

/// The text's lines, without the quoting and the white space before them.
std::vector<std::string> lines_of(std::string_view saved) {
  const std::string text = base::replace_all(decoded(saved), "\u200B", "");  // as pasted from a page
  std::vector<std::string> lines;
  for (std::string_view line : base::split(text, '\n')) {
    while (line.starts_with("\xC2\xA0") || line.find_first_of("> \t") == 0)
      line.remove_prefix(line.front() == '\xC2' ? 2 : 1);
    while (line.ends_with('\r')) line.remove_suffix(1);
    lines.emplace_back(line);
  }
  return lines;
}

std::string tidied(std::string_view line) { return std::string(base::trim(with_plain_spaces(line))); }

/// The text as one line, and a place in it.
class Unwrapped {
 public:
  explicit Unwrapped(std::string_view saved) : lines_(lines_of(saved)) {
    for (const std::string& whole : lines_) {
      std::string line = tidied(whole);
      if (line.ends_with('=')) line.pop_back();  // quoted-printable's mark of a wrapped line
      starts_.push_back(text_.size());
      text_ += line;
      if (!line.empty()) breaks_.push_back(text_.size());
    }
    starts_.push_back(text_.size());
  }

  /// Moves to the next record of this type that is not in a comment, if there is one.
  bool seek(const sts::RecordType& type) {
    const std::string start = sts::join_fields(type, {});
    for (at_ = text_.find(start, at_); at_ != kNowhere && is_in_comment(); at_ = text_.find(start, at_ + 1)) {
    }
    return at_ != kNowhere;
  }

  /// The comments and blank lines just before the line that holds this place, the nearest first.
  std::vector<std::string> remarks_before() const {
    std::vector<std::string> remarks;
    for (std::size_t line = line_here(); line-- > 0 && remarks.size() < kMostLeadingRemarks;) {
      if (!tidied(lines_[line]).empty() && !lines_[line].starts_with('#')) break;
      remarks.push_back(lines_[line]);
    }
    return remarks;
  }

  /// How many blank lines are at this place.
  std::size_t blank_lines() const {
    const auto [first, last] = std::equal_range(starts_.begin(), starts_.end() - 1, at_);
    return static_cast<std::size_t>(std::max<std::ptrdiff_t>(last - first - 1, 0));
  }

  /// Takes the line that starts here, if it is a comment.
  std::optional<std::string> take_comment() {
    const std::size_t line = line_here();
    if (!is_at("#") || starts_[line] != at_) return std::nullopt;
    at_ = starts_[line + 1];
    return lines_[line];
  }

  std::string_view rest() const { return std::string_view(text_).substr(at_); }

  bool is_at(std::string_view prefix) {
    at_ = std::min(text_.find_first_not_of(" \t", at_), text_.size());
    return std::string_view(text_).substr(at_).starts_with(prefix);
  }

  std::string take(std::size_t size) {
    std::string taken = text_.substr(at_, size);
    at_ += taken.size();
    return taken;
  }

  std::string take_record(const sts::RecordType& type) {
    const std::size_t start = at_;
    std::size_t end = start;
    for (std::size_t field = 0; field <= type.field_count && end != kNowhere; ++field) {
      end = text_.find(type.separator, end + 1);
    }
    if (end == kNowhere)
      throw Refusal(Fault::kParamRange, "The {} record is cut short. Get a fresh copy.", type.name);
    std::string record = take(end + 5 - start);
    if (record.size() <= sts::kLargestRecordBytes && !sts::has_right_crc(record))
      record = mended(record, start);
    sts::split_record(type, record);
    return record;
  }

 private:
  std::size_t line_here() const {
    return static_cast<std::size_t>(std::upper_bound(starts_.begin(), starts_.end() - 1, at_) -
                                    starts_.begin()) -
           1;
  }

  bool is_in_comment() const {
    const std::string& line = lines_[line_here()];
    return line.starts_with('#') && !starts_with_checksum(line);
  }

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
      if (sts::has_right_crc(reading)) return reading;
    }
    return record;
  }

  std::vector<std::string> lines_;
  std::string text_;
  std::vector<std::size_t> starts_;  ///< of each line in `text_`, and its end
  std::vector<std::size_t> breaks_;
  std::size_t at_ = 0;
};

/// What a file's checksum may cover. Comments and blank lines are covered if the KMC wrote them, and not if a
/// person or a mail program added them later.
class Covered {
 public:
  explicit Covered(std::vector<std::string> remarks_before) : before_(std::move(remarks_before)) {}

  void add_record(const std::string& record) {
    for (std::string* lines : {&records_, &with_comments_, &all_}) lines->append(record) += '\n';
  }
  void add_comment(const std::string& comment) {
    for (std::string* lines : {&with_comments_, &all_}) lines->append(comment) += '\n';
  }
  void add_blank_lines(std::size_t count) { all_.append(count, '\n'); }

  bool matches(std::string_view checksum) const {
    const auto is_of = [&](const std::string& lines) {
      return base::to_upper(checksum.substr(1)) == base::to_hex(base::sha1(base::as_bytes(lines)));
    };
    if (is_of(records_)) return true;
    std::string comments;
    std::string remarks;
    for (const std::string& line : before_) {
      if (is_of(comments + with_comments_) || is_of(remarks + all_)) return true;
      if (line.starts_with('#')) comments.insert(0, line + '\n');
      remarks.insert(0, line + '\n');
    }
    return is_of(comments + with_comments_) || is_of(remarks + all_);
  }

 private:
  std::vector<std::string> before_;
  std::string records_;
  std::string with_comments_;
  std::string all_;
};

std::vector<std::string> take_file(Unwrapped& text, const sts::RecordType& first,
                                   const sts::RecordType& rest) {
  Covered covered(text.remarks_before());
  std::vector<std::string> records{text.take_record(first)};
  covered.add_record(records.back());
  bool has_seen_hash = false;
  for (int checksums = 0;;) {
    covered.add_blank_lines(text.blank_lines());
    if (text.is_at(sts::join_fields(rest, {}))) {
      if (records.size() == kMostRecordsInFile) {
        throw Refusal(Fault::kParamRange, "The file has more than the limit of {} records.",
                      kMostRecordsInFile);
      }
      try {
        covered.add_record(records.emplace_back(text.take_record(rest)));
      } catch (const Refusal& refusal) {
        throw Refusal(Fault::kParamRange, "Record {} of the file: {}", records.size() + 1, refusal.what());
      }
      has_seen_hash = false;
      continue;
    }
    has_seen_hash = has_seen_hash || text.is_at("#");
    if (starts_with_checksum(text.rest()) && checksums++ < kMostChecksumsTried &&
        covered.matches(text.rest().substr(0, kChecksumLength))) {
      text.take(kChecksumLength);
      return records;
    }
    const std::optional<std::string> comment = text.take_comment();
    if (!comment) break;
    covered.add_comment(*comment);
  }
  if (!has_seen_hash) {
    throw Refusal(Fault::kParamRange,
                  "The file is cut short or damaged after record {}, where a {} record or the checksum line "
                  "(#) belongs. Get a fresh copy.",
                  records.size(), rest.name);
  }
  throw Refusal(Fault::kParamRange,
                "The file is damaged: its checksum line (#) does not match its {} records, so one may be "
                "missing, or a comment may have been changed or wrapped. Get a fresh copy.",
                records.size());
}

}  // namespace

std::vector<std::string> unquoted_lines(std::string_view saved) {
  std::vector<std::string> lines = lines_of(saved);
  for (std::string& line : lines) line = tidied(line);
  return lines;
}

std::vector<std::string> records_in_text(std::string_view saved, const sts::RecordType& type) {
  std::vector<std::string> records;
  for (Unwrapped text(saved); text.seek(type);) records.push_back(text.take_record(type));
  return records;
}

std::vector<std::string> files_in_text(std::string_view saved, const sts::RecordType& first,
                                       const sts::RecordType& rest) {
  std::vector<std::string> files;
  for (Unwrapped text(saved); text.seek(first);)
    files.push_back(base::join(take_file(text, first, rest), "\n"));
  return files;
}

}  // namespace documents
