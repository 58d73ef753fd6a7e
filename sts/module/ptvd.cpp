#include "sts/module/ptvd.h"

#include <fmt/core.h>

#include "base/text.h"
#include "sts/module/status.h"

namespace sts {
namespace {

constexpr char kDelimiter = '~';

}  // namespace

PtvdWriter& PtvdWriter::field(char type, std::string_view value) {
  message_ += type;
  message_ += value;
  message_ += kDelimiter;
  return *this;
}

PtvdWriter& PtvdWriter::number(std::int64_t value) {
  require(value >= 0 && value <= PtvdReader::kLargestNumber, Status::kPtvdRange);
  return field('N', std::to_string(value));
}

PtvdWriter& PtvdWriter::text(std::string_view value) {
  require(base::is_printable_ascii(value) && value.find(kDelimiter) == std::string_view::npos,
          Status::kPtvdEncoding);
  return field('P', value);
}

PtvdWriter& PtvdWriter::time(base::UtcSecond value) {
  const std::string stamp = base::to_timestamp(value);
  return field('D', stamp.substr(0, 8) + stamp.substr(9, 6));
}

PtvdWriter& PtvdWriter::octets(base::ByteView value) { return field('H', base::to_hex(value)); }

PtvdWriter& PtvdWriter::octets(std::uint64_t value, std::size_t size) {
  return octets(base::to_big_endian(value, size));
}

std::string_view PtvdReader::field(char type) {
  const std::size_t end = rest_.find(kDelimiter);
  require(end != std::string_view::npos, Status::kPtvdFieldCount);
  require(rest_.front() == type, Status::kPtvdFieldType);
  const std::string_view value = rest_.substr(1, end - 1);
  rest_.remove_prefix(end + 1);
  return value;
}

int PtvdReader::number(int least, int most) {
  const std::string_view digits = field('N');
  require(base::is_digits(digits) && digits.size() <= 10 && (digits[0] != '0' || digits.size() == 1),
          Status::kPtvdEncoding);
  const std::int64_t value = *base::parse_number<std::int64_t>(digits);
  require(value >= least && value <= most, Status::kPtvdRange);
  return static_cast<int>(value);
}

std::string_view PtvdReader::text() {
  const std::string_view value = field('P');
  require(base::is_printable_ascii(value), Status::kPtvdEncoding);
  return value;
}

base::UtcSecond PtvdReader::time() {
  const std::string_view digits = field('D');
  require(digits.size() == 14, Status::kPtvdEncoding);
  const auto value = base::parse_timestamp(fmt::format("{}T{}Z", digits.substr(0, 8), digits.substr(8)));
  require(value && *value >= base::new_year(1900), Status::kPtvdEncoding);
  return *value;
}

base::Bytes PtvdReader::octets() {
  const std::string_view digits = field('H');
  std::optional<base::Bytes> value = base::from_hex(digits);
  require(value && digits.find_first_of("abcdef") == std::string_view::npos, Status::kPtvdEncoding);
  return std::move(*value);
}

std::uint32_t PtvdReader::octets_number(std::uint32_t most) {
  const base::Bytes bytes = octets();
  require(!bytes.empty() && bytes.size() <= 3 && base::from_big_endian(bytes) <= most, Status::kPtvdRange);
  return static_cast<std::uint32_t>(base::from_big_endian(bytes));
}

void PtvdReader::expect_end() const { require(at_end(), Status::kPtvdFieldCount); }

}  // namespace sts
