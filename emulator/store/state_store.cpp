#include "emulator/store/state_store.h"

#include <stdexcept>

#include <fmt/core.h>

#include "base/crypto.h"
#include "base/text.h"
#include "emulator/crypto/symmetric.h"

namespace emulator {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view kVersion = "1";
constexpr std::string_view kByPassphrase = "passphrase";
constexpr std::string_view kByKeyFile = "key-file";
constexpr std::size_t kLargestStateBytes = std::size_t{16} << 20;
constexpr std::size_t kLeastKeyFileBytes = 32;

/// The first line of the file, which is not encrypted.
struct Header {
  std::string kind;
  std::string protection;
  base::Bytes salt;
  std::string key_check;  ///< tells a wrong key from a damaged file

  std::string line() const {
    return fmt::format("stsvend {} {} {} {} {}\n", kind, kVersion, protection, base::to_hex(salt), key_check);
  }
};

std::runtime_error damaged(const fs::path& file) {
  return std::runtime_error(
      fmt::format("{} is damaged; restore it from a copy, or start afresh in another folder", file.string()));
}

Header read_header(const fs::path& file) {
  const std::string text = base::read_file(file, kLargestStateBytes);
  const auto words = base::split(std::string_view(text).substr(0, text.find('\n')), ' ');
  if (words.size() < 3 || words[0] != "stsvend") throw damaged(file);
  if (words[2] != kVersion) {
    throw std::runtime_error(
        fmt::format("{} is of version {}, and this stsvend reads version {}; use a newer stsvend",
                    file.string(), base::quote(words[2]), kVersion));
  }
  if (words.size() != 6 || !base::from_hex(words[4])) throw damaged(file);
  return {std::string(words[1]), std::string(words[3]), *base::from_hex(words[4]), std::string(words[5])};
}

void expect_match(const fs::path& file, const Header& found, const Header& wanted) {
  if (found.kind != wanted.kind) {
    throw std::runtime_error(fmt::format("{} holds state of the kind {}, not '{}'; choose another folder",
                                         file.string(), base::quote(found.kind), wanted.kind));
  }
  if (found.protection != wanted.protection) {
    throw std::runtime_error(fmt::format(
        "{} is encrypted under {}", file.string(),
        found.protection == kByPassphrase ? "a passphrase; give it" : "a key file; give no passphrase"));
  }
}

Secret key_from_file(const fs::path& file, base::ByteView salt) {
  std::string bytes = base::read_file(file);
  const base::ByteView material = base::as_bytes(base::trim(bytes));
  Secret key = hmac(Hash::kSha256, salt, material);
  wipe(bytes.data(), bytes.size());
  if (material.size() < kLeastKeyFileBytes) {
    throw std::runtime_error(
        fmt::format("the key file {} is too short; fill it with at least {} random bytes", file.string(),
                    kLeastKeyFileBytes));
  }
  return key;
}

void make_key_file(const fs::path& file) {
  std::string digits = base::to_hex(random_secret(kLeastKeyFileBytes));
  base::write_file(file, digits, base::Readers::kOwner);
  wipe(digits.data(), digits.size());
}

}  // namespace

StateStore::StateStore(const fs::path& folder, std::string_view kind, std::string_view passphrase,
                       const fs::path& key_file)
    : lock_(base::lock_folder(folder)), file_(folder / "state") {
  const bool is_new = !fs::exists(file_);
  const Header wanted{std::string(kind), std::string(passphrase.empty() ? kByKeyFile : kByPassphrase),
                      base::random_bytes(16)};
  Header header = is_new ? wanted : read_header(file_);
  expect_match(file_, header, wanted);

  const fs::path key_path = key_file.empty() ? folder / "state.key" : key_file;
  if (is_new && passphrase.empty() && !fs::exists(key_path)) make_key_file(key_path);
  key_ =
      passphrase.empty() ? key_from_file(key_path, header.salt) : stretch_passphrase(passphrase, header.salt);

  const std::string key_check =
      base::to_hex(hmac(Hash::kSha256, key_, base::as_bytes("key check"))).substr(0, 16);
  if (!is_new && header.key_check != key_check) {
    throw std::runtime_error(
        fmt::format("{} is encrypted under another {}", file_.string(),
                    passphrase.empty() ? "key than " + key_path.string() : "passphrase"));
  }
  header.key_check = key_check;
  header_ = header.line();
}

std::optional<FieldReader> StateStore::load() const {
  if (!fs::exists(file_)) return std::nullopt;
  const std::string text = base::read_file(file_, kLargestStateBytes);
  if (!text.starts_with(header_)) throw damaged(file_);
  const auto body = base::from_hex(base::trim(std::string_view(text).substr(header_.size())));
  if (!body || body->size() < kCcmNonceBytes) throw damaged(file_);
  const base::ByteView bytes = *body;
  std::optional<Secret> fields =
      ccm_open(key_, bytes.first(kCcmNonceBytes), header_, bytes.subspan(kCcmNonceBytes));
  if (!fields) throw damaged(file_);
  return FieldReader(std::move(*fields));
}

void StateStore::save(const FieldWriter& fields) {
  const base::Bytes nonce = base::random_bytes(kCcmNonceBytes);
  const std::string text =
      header_ + base::to_hex(nonce) + base::to_hex(ccm_seal(key_, nonce, header_, fields.written())) + '\n';
  if (text.size() > kLargestStateBytes)
    throw std::runtime_error(file_.string() + " would pass its limit of 16 MiB");
  base::write_file(file_, text, base::Readers::kOwner);
}

}  // namespace emulator
