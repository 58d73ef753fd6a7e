#pragma once

#include "seal/hash.h"

// C2SP signed-note and tlog-checkpoint, with Ed25519. What reads a text throws std::invalid_argument.

namespace seal {

class VerifierKey {
 public:
  VerifierKey(std::string name, base::Bytes public_key);
  /// Reads a key in the form NAME+ID+KEY.
  static VerifierKey parse(std::string_view text);

  std::string text() const;
  const std::string& name() const { return name_; }
  base::Bytes id() const;

  enum class Signature { kNone, kGood, kBad };
  /// One bad signature in this key's name spoils any good one.
  Signature signature_on(std::string_view note) const;
  bool has_signed(std::string_view note) const { return signature_on(note) == Signature::kGood; }

 private:
  std::string name_;
  base::Bytes public_key_;
};

class SigningKey {
 public:
  static SigningKey generate(const std::string& name);
  /// Reads a key in the form PRIVATE+KEY+NAME+ID+KEY. No error repeats any of it.
  static SigningKey parse(std::string_view text);

  std::string secret_text() const;
  const VerifierKey& verifier() const { return verifier_; }

  /// Returns the signed note of a text whose lines each end in LF.
  std::string sign(const std::string& text) const;

 private:
  SigningKey(std::string name, base::Bytes seed);

  base::Bytes seed_;
  VerifierKey verifier_;
};

/// Whether one of the keys has signed, and no signature in the name of any of them is bad.
bool is_signed_by_any(std::string_view note, std::span<const VerifierKey> keys);

/// The lines above a note's signatures.
std::vector<std::string_view> lines_of_note(std::string_view note);

struct Checkpoint {
  static Checkpoint sign(std::string log, std::uint64_t size, const Hash& root, const SigningKey& key);
  /// Reads a note without checking any signature. Forgives white space around it, and passes over
  /// extension lines.
  static Checkpoint parse(std::string_view note);

  std::string log;
  std::uint64_t size = 0;
  Hash root{};
  std::string note;
};

}  // namespace seal
