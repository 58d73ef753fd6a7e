#include "cli/seal/files.h"

#include <fmt/core.h>

#include "base/file.h"

namespace cli {

Argument declare_verifier_keys(Command command, std::vector<std::string>& keys) {
  return command.option("--key", "VERIFIER_KEY", keys,
                        "A verifier key, or a file that holds one; may be repeated");
}

std::vector<seal::VerifierKey> read_verifier_keys(const std::vector<std::string>& given) {
  std::vector<seal::VerifierKey> keys;
  for (const std::string& text : given) {
    std::error_code is_no_path;
    try {
      keys.push_back(seal::VerifierKey::parse(
          std::filesystem::is_regular_file(text, is_no_path) ? base::read_text_file(text) : text));
    } catch (const std::invalid_argument& error) {
      throw std::runtime_error(fmt::format("--key: {}", error.what()));
    }
  }
  return keys;
}

seal::Checkpoint read_checkpoint(const std::filesystem::path& file, std::span<const seal::VerifierKey> keys) {
  try {
    seal::Checkpoint checkpoint = seal::Checkpoint::parse(base::read_text_file(file));
    require_signed(checkpoint, keys);
    return checkpoint;
  } catch (const std::invalid_argument& error) {
    throw std::runtime_error(
        fmt::format("{} is no checkpoint. {} Save GET /v1/checkpoint as it comes, in UTF-8.", file.string(),
                    error.what()));
  }
}

void require_signed(const seal::Checkpoint& checkpoint, std::span<const seal::VerifierKey> keys) {
  if (is_signed_by_any(checkpoint.note, keys)) return;
  throw std::runtime_error(
      "The checkpoint has no good signature by a key that was given, or has a bad one too. It was changed, "
      "or is signed with "
      "another "
      "key, which --key can add.");
}

void write_new_file(const std::filesystem::path& file, std::string_view text) {
  if (exists(symlink_status(file)))
    throw std::runtime_error(fmt::format("{} is there already. Give another name.", file.string()));
  base::write_file(file, text, base::Readers::kOwner);
}

}  // namespace cli
