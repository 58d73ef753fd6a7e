#pragma once

#include "cli/command.h"
#include "seal/note.h"

namespace cli {

/// Declares the option --key, which may be repeated.
Argument declare_verifier_keys(Command command, std::vector<std::string>& keys);
/// Each of `given` is a verifier key, or the name of a file that holds one.
std::vector<seal::VerifierKey> read_verifier_keys(const std::vector<std::string>& given);

/// Throws unless one of the keys has signed the checkpoint.
seal::Checkpoint read_checkpoint(const std::filesystem::path& file, std::span<const seal::VerifierKey> keys);
void require_signed(const seal::Checkpoint& checkpoint, std::span<const seal::VerifierKey> keys);

/// Writes a file that only its owner may read. Throws if the file is there already.
void write_new_file(const std::filesystem::path& file, std::string_view text);

}  // namespace cli
