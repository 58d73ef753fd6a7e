#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "base/bytes.h"
#include "base/utc.h"

// The typed fields of an STS600-8-6 message (clause 5.4). Both classes throw StatusError, with the
// PTVD status that a module gives for the fault.

namespace sts {

class PtvdWriter {
 public:
  /// The fields follow `header`.
  explicit PtvdWriter(std::string_view header = "") : message_(header) {}

  PtvdWriter& number(std::int64_t value);
  PtvdWriter& text(std::string_view value);
  PtvdWriter& time(base::UtcSecond value);
  PtvdWriter& octets(base::ByteView value);
  /// Writes a number as `size` octets.
  PtvdWriter& octets(std::uint64_t value, std::size_t size);

  const std::string& message() const { return message_; }

 private:
  PtvdWriter& field(char type, std::string_view value);

  std::string message_;
};

/// Reads fields from the front of a payload, which must outlive it.
class PtvdReader {
 public:
  static constexpr int kLargestNumber = 2'147'483'647;

  explicit PtvdReader(std::string_view payload) : rest_(payload) {}

  int number(int least = 0, int most = kLargestNumber);
  std::string_view text();
  base::UtcSecond time();
  base::Bytes octets();
  /// Reads one to three octets as a number.
  std::uint32_t octets_number(std::uint32_t most);

  bool at_end() const { return rest_.empty(); }
  /// Whether the next field has this type, such as 'N'.
  bool is_at(char type) const { return rest_.starts_with(type); }
  void expect_end() const;

 private:
  std::string_view field(char type);

  std::string_view rest_;
};

}  // namespace sts
