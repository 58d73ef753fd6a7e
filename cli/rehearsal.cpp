#include "cli/rehearsal.h"

#include <stdexcept>

#include <fmt/core.h>

#include "base/file.h"
#include "base/text.h"

namespace cli {

base::UtcSecond time_argument(std::string_view option, std::string_view text) {
  if (const auto time = base::parse_utc(text)) return *time;
  throw std::invalid_argument(fmt::format(
      "{} is {}; give a UTC time such as 2026-03-02 or '2026-03-02 12:00'", option, base::quote(text)));
}

emulator::Secret key_in_file(const std::filesystem::path& file) {
  std::string digits = base::read_text_file(file);
  std::optional<emulator::Secret> key = emulator::secret_from_hex(digits);
  emulator::wipe(digits.data(), digits.size());
  if (!key || key->empty())
    throw std::runtime_error(file.string() + " must hold the key's hex digits, and nothing else");
  return std::move(*key);
}

}  // namespace cli
