#pragma once

#include "cli/command.h"
#include "seal/note.h"

namespace cli {

/// The option --key, which may be repeated.
Argument declare_verifier_keys(Command command, std::vector<std::string>& keys);
/// Each is a verifier key, or a file that holds one.
std::vector<seal::VerifierKey> read_verifier_keys(const std::vector<std::string>& given);

/// Throws unless one of the keys has signed it.
seal::Checkpoint read_checkpoint(const std::filesystem::path& file, std::span<const seal::VerifierKey> keys);
void require_signed(const seal::Checkpoint& checkpoint, std::span<const seal::VerifierKey> keys);

/// For its owner alone. Throws if the file is there already.
void write_new_file(const std::filesystem::path& file, std::string_view text);

}  // namespace cli
