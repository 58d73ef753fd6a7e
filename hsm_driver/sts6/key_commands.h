#pragma once

#include "hsm_driver/security_module.h"
#include "hsm_driver/sts6/dialect.h"

// The commands that put keys into a module. The session must outlive both classes.

namespace hsm::sts6 {

/// The commands of STS600-8-6 6.3.3 to 6.3.7.
class KeyAgreementCommands final : public KeyAgreement {
 public:
  explicit KeyAgreementCommands(Session& session) : session_(session) {}

  std::string request_keys(std::string_view kmc_public_key) override;
  std::string begin_load(std::string_view response) override;
  std::optional<StoredKey> load_key(std::string_view slot, std::string_view wrapped_key) override;
  void finish_load(std::string_view slot) override;
  void delete_slot(std::string_view slot) override;
  bool has_register(int register_number) override;

 private:
  Session& session_;
};

/// The commands of STS600-8-6 6.6.
class ManufacturingCommands final : public Manufacturing {
 public:
  explicit ManufacturingCommands(Session& session) : session_(session) {}

  std::string generate_ditk(sts::Ea ea, int components) override;
  void load_ditk(sts::Ea ea, int components, std::string_view check_value) override;
  std::optional<std::string> read_ditk(sts::Ea ea) override;
  KeyChangeSet change_from_ditk(const StoredKey& to, const sts::Meter& meter, int token_count) override;

 private:
  Session& session_;
};

}  // namespace hsm::sts6
