#include "seal/proof.h"

#include <stdexcept>

#include "seal/tree.h"

namespace seal {
namespace {

constexpr std::string_view kProofFormat = "stsvend-proof/1";

}  // namespace

Proof Proof::parse(std::string_view json) {
  const base::Json file = base::Json::parse(json);
  if (file["format"].text() != kProofFormat)
    throw std::invalid_argument("Its `format` is not stsvend-proof/1.");
  const std::optional<base::Bytes> entry = from_base64(file["entry"].text());
  const auto* index = file["index"].as<std::int64_t>();
  if (!entry || index == nullptr || *index < 0)
    throw std::invalid_argument("Its `entry` or `index` is malformed.");
  Proof proof{std::string(base::as_text(*entry)),
              static_cast<std::uint64_t>(*index),
              {},
              Checkpoint::parse(file["checkpoint"].text())};
  for (const base::Json& item : file["path"].items()) {
    const std::optional<Hash> hash = hash_from_base64(item.text());
    if (!hash) throw std::invalid_argument("Its `path` is malformed.");
    proof.path.push_back(*hash);
  }
  return proof;
}

base::Json Proof::to_json() const {
  return base::Json()
      .set("format", kProofFormat)
      .set("entry", to_base64(base::as_bytes(entry)))
      .set("index", index)
      .set("path", base::Json::of(path, [](const Hash& hash) { return to_base64(hash); }))
      .set("checkpoint", checkpoint.note);
}

bool Proof::holds() const {
  return root_by_path(leaf_hash(entry), index, checkpoint.size, path) == checkpoint.root;
}

}  // namespace seal
