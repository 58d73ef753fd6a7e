#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <vector>

#include "emulator/key_agreement.h"
#include "emulator/store/state_store.h"
#include "emulator/vending_key.h"
#include "sts/keyfile/key_load_file.h"
#include "sts/keyfile/licence.h"

namespace emulator {

/// A key management centre for rehearsals, kept in a folder that is locked while this object lives. Each
/// change is durable when its call returns. Calls throw, naming the cause, and then have changed nothing.
class TestKmc {
 public:
  struct Module {
    sts::PublicKey key;
    base::UtcSecond last_answered;  ///< the time stamp of the latest request that was answered
  };

  /// Makes a KMC in a folder that has none.
  static TestKmc create(const std::filesystem::path& folder, const std::string& name, base::UtcSecond now,
                        base::UtcSecond expires);
  static TestKmc open(const std::filesystem::path& folder);

  const sts::PublicKey& public_key() const { return identity_.public_key; }
  const std::map<std::string, Module>& modules() const { return modules_; }
  const std::map<sts::KeyId, VendingKey>& keys() const { return keys_; }
  const VendingKey& key(sts::KeyId id) const;

  /// Takes the self-signed key of a manufacturer, or a module's key that a trusted manufacturer signed. The
  /// test manufacturer is always trusted.
  void trust(const sts::PublicKey& key, base::UtcSecond now);

  void add_key(VendingKey key);
  void remove_key(sts::KeyId id);

  /// The key load file with these keys, or with every key if none is named.
  sts::KeyLoadFile answer(const sts::LoadRequest& request, const std::vector<sts::KeyId>& ids,
                          base::UtcSecond now) const;

  /// Call once the file has been handed over. From then on its request, and any older one, is refused.
  void note_answered(const sts::LoadRequest& request);

  /// Signs as the test manufacturer, with the first nonce that is above `terms.nonce` and all that this KMC
  /// has used, and not below the clock's seconds.
  base::Bytes sign_licence(sts::LicenceTerms terms, base::UtcSecond now);

 private:
  explicit TestKmc(const std::filesystem::path& folder);

  void expect_certified(const sts::PublicKey& key, base::UtcSecond now) const;
  const Module& requester(const sts::LoadRequest& request, base::UtcSecond now) const;
  void read(FieldReader fields);
  void save();

  StateStore store_;
  Party identity_;
  std::map<std::string, sts::PublicKey> manufacturers_;  ///< this is indexed by the text of the id
  std::map<std::string, Module> modules_;  ///< this is indexed by the manufacturer and serial number
  std::map<sts::KeyId, VendingKey> keys_;
  std::int64_t last_nonce_ = 0;
};

}  // namespace emulator
