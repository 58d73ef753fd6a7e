#include "seal/note.h"

#include <algorithm>
#include <stdexcept>

#include <fmt/core.h>
#include <openssl/evp.h>

#include "base/crypto.h"
#include "base/text.h"

namespace seal {
namespace {

constexpr std::uint8_t kEd25519 = 1;
constexpr std::size_t kKeyBytes = 32;
constexpr std::size_t kKeyIdBytes = 4;
constexpr std::size_t kSignatureBytes = 64;
constexpr std::size_t kLongestKeyName = 200;
constexpr std::string_view kSecretPrefix = "PRIVATE+KEY+";
constexpr std::string_view kSignaturePrefix = "\xE2\x80\x94 ";

using OpensslKey = std::unique_ptr<EVP_PKEY, void (*)(EVP_PKEY*)>;
using OpensslContext = std::unique_ptr<EVP_MD_CTX, void (*)(EVP_MD_CTX*)>;

OpensslKey private_key_of(base::ByteView seed) {
  return {EVP_PKEY_new_raw_private_key(EVP_PKEY_ED25519, nullptr, seed.data(), seed.size()), EVP_PKEY_free};
}

base::Bytes public_key_of(base::ByteView seed) {
  const OpensslKey key = private_key_of(seed);
  base::Bytes bytes(kKeyBytes);
  std::size_t size = bytes.size();
  if (!key || EVP_PKEY_get_raw_public_key(key.get(), bytes.data(), &size) != 1)
    throw std::runtime_error("OpenSSL has no Ed25519");
  return bytes;
}

bool is_signature(base::ByteView signature, std::string_view text, base::ByteView public_key) {
  const OpensslKey key(
      EVP_PKEY_new_raw_public_key(EVP_PKEY_ED25519, nullptr, public_key.data(), public_key.size()),
      EVP_PKEY_free);
  const OpensslContext context(EVP_MD_CTX_new(), EVP_MD_CTX_free);
  return key && context && EVP_DigestVerifyInit(context.get(), nullptr, nullptr, nullptr, key.get()) == 1 &&
         EVP_DigestVerify(context.get(), signature.data(), signature.size(), base::as_bytes(text).data(),
                          text.size()) == 1;
}

bool is_key_name(std::string_view name) {
  return !name.empty() && name.size() <= kLongestKeyName && base::is_printable_ascii(name) &&
         name.find_first_of(" +") == std::string_view::npos;
}

struct KeyParts {
  std::string name;
  base::Bytes id;
  base::Bytes key;
};

std::optional<KeyParts> split_key(std::string_view text) {
  const std::size_t name_end = text.find('+');
  const std::size_t id_end = name_end + 1 + 2 * kKeyIdBytes;
  if (name_end == std::string_view::npos || id_end >= text.size() || text[id_end] != '+') return std::nullopt;
  const std::string_view name = text.substr(0, name_end);
  const auto id = base::from_hex(text.substr(name_end + 1, 2 * kKeyIdBytes));
  const auto key = from_base64(text.substr(id_end + 1));
  if (!is_key_name(name) || !id || !key || key->size() != 1 + kKeyBytes || key->front() != kEd25519)
    return std::nullopt;
  return KeyParts{std::string(name), *id, {key->begin() + 1, key->end()}};
}

std::string join_key(const VerifierKey& verifier, base::Bytes key) {
  key.insert(key.begin(), kEd25519);
  return fmt::format("{}+{}+{}", verifier.name(), base::to_lower(base::to_hex(verifier.id())),
                     to_base64(key));
}

}  // namespace

VerifierKey::VerifierKey(std::string name, base::Bytes public_key)
    : name_(std::move(name)), public_key_(std::move(public_key)) {}

VerifierKey VerifierKey::parse(std::string_view text) {
  text = base::trim(text);
  if (text.starts_with(kSecretPrefix)) {
    throw std::invalid_argument(
        "That is the signing key, which is a secret. Give the verifier key, which `stsvend ledger keygen` "
        "printed.");
  }
  const std::optional<KeyParts> parts = split_key(text);
  if (!parts) throw std::invalid_argument("That is no verifier key. One reads NAME+ID+KEY, on one line.");
  VerifierKey key(parts->name, parts->key);
  if (key.id() != parts->id)
    throw std::invalid_argument("The verifier key is mistyped: its id does not fit.");
  return key;
}

std::string VerifierKey::text() const { return join_key(*this, public_key_); }

base::Bytes VerifierKey::id() const {
  const std::array<std::uint8_t, 2> between{'\n', kEd25519};
  const Hash hash = hash_of({base::as_bytes(name_), between, public_key_});
  return {hash.begin(), hash.begin() + kKeyIdBytes};
}

VerifierKey::Signature VerifierKey::signature_on(std::string_view note) const {
  const std::size_t gap = note.rfind("\n\n");
  if (gap == std::string_view::npos) return Signature::kNone;
  const std::string start = fmt::format("{}{} ", kSignaturePrefix, name_);
  Signature found = Signature::kNone;
  for (const std::string_view line : base::split(note.substr(gap + 2), '\n')) {
    if (!line.starts_with(start)) continue;
    const base::Bytes bytes = from_base64(line.substr(start.size())).value_or(base::Bytes());
    if (bytes.size() < kKeyIdBytes) return Signature::kBad;
    const base::ByteView both = bytes;
    if (!std::ranges::equal(both.first(kKeyIdBytes), id())) continue;  // another key of the same name
    if (!is_signature(both.subspan(kKeyIdBytes), note.substr(0, gap + 1), public_key_))
      return Signature::kBad;
    found = Signature::kGood;
  }
  return found;
}

SigningKey::SigningKey(std::string name, base::Bytes seed)
    : seed_(std::move(seed)), verifier_(std::move(name), public_key_of(seed_)) {}

SigningKey SigningKey::generate(const std::string& name) {
  if (!is_key_name(name)) {
    throw std::invalid_argument(fmt::format(
        "A key's name is 1 to {} ASCII characters with no space or +, such as example.com/ledger; {} is not.",
        kLongestKeyName, base::quote(name)));
  }
  return {name, base::random_bytes(kKeyBytes)};
}

SigningKey SigningKey::parse(std::string_view text) {
  text = base::trim(text);
  if (text.starts_with(kSecretPrefix)) {
    if (const std::optional<KeyParts> parts = split_key(text.substr(kSecretPrefix.size()))) {
      SigningKey key(parts->name, parts->key);
      if (key.verifier().id() == parts->id) return key;
    }
  }
  throw std::invalid_argument(
      "That is no signing key. One starts PRIVATE+KEY+, and is in the file that `stsvend ledger keygen` "
      "wrote.");
}

std::string SigningKey::secret_text() const {
  return std::string(kSecretPrefix) + join_key(verifier_, seed_);
}

std::string SigningKey::sign(const std::string& text) const {
  const OpensslKey key = private_key_of(seed_);
  const OpensslContext context(EVP_MD_CTX_new(), EVP_MD_CTX_free);
  base::Bytes bytes = verifier_.id();
  bytes.resize(kKeyIdBytes + kSignatureBytes);
  std::size_t size = kSignatureBytes;
  if (!key || !context || EVP_DigestSignInit(context.get(), nullptr, nullptr, nullptr, key.get()) != 1 ||
      EVP_DigestSign(context.get(), &bytes[kKeyIdBytes], &size, base::as_bytes(text).data(), text.size()) !=
          1)
    throw std::runtime_error("OpenSSL cannot sign");
  return fmt::format("{}\n{}{} {}\n", text, kSignaturePrefix, verifier_.name(), to_base64(bytes));
}

bool is_signed_by_any(std::string_view note, std::span<const VerifierKey> keys) {
  bool is_signed = false;
  for (const VerifierKey& key : keys) {
    const VerifierKey::Signature signature = key.signature_on(note);
    if (signature == VerifierKey::Signature::kBad) return false;
    is_signed |= signature == VerifierKey::Signature::kGood;
  }
  return is_signed;
}

std::vector<std::string_view> lines_of_note(std::string_view note) {
  const std::size_t gap = note.rfind("\n\n");
  if (gap == std::string_view::npos || !note.substr(gap + 2).starts_with(kSignaturePrefix))
    throw std::invalid_argument("It lacks the empty line and the signature, which starts with a long dash.");
  return base::split(note.substr(0, gap), '\n');
}

Checkpoint Checkpoint::sign(std::string log, std::uint64_t size, const Hash& root, const SigningKey& key) {
  std::string note = key.sign(fmt::format("{}\n{}\n{}\n", log, size, to_base64(root)));
  return {std::move(log), size, root, std::move(note)};
}

Checkpoint Checkpoint::parse(std::string_view note) {
  Checkpoint checkpoint{.note = std::string(base::trim(note)) + '\n'};
  const std::vector<std::string_view> lines = lines_of_note(checkpoint.note);
  const auto size = lines.size() >= 3 ? base::parse_number<std::int64_t>(lines[1]) : std::nullopt;
  const auto root = size ? hash_from_base64(lines[2]) : std::nullopt;
  if (!size || !root || *size < 0 || std::to_string(*size) != lines[1] || !is_key_name(lines[0]) ||
      std::ranges::count(lines, "") > 0)
    throw std::invalid_argument("It does not start with three lines: a log's name, its size and its root.");
  checkpoint.log = lines[0];
  checkpoint.size = static_cast<std::uint64_t>(*size);
  checkpoint.root = *root;
  return checkpoint;
}

}  // namespace seal
