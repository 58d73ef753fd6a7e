#pragma once

#include <filesystem>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include <gtest/gtest.h>

#include "emulator/device.h"
#include "emulator/key_agreement.h"
#include "emulator/sts6/state.h"

namespace emulator {

/// A module in a scratch folder, with a clock that the test moves, and a KMC that wraps anything.
class Sts6Rig : public testing::Test {
 public:
  Sts6Rig();
  ~Sts6Rig() override;

 protected:
  using Cases = std::vector<std::pair<std::string, std::string>>;

  /// A request that has been answered.
  struct Load {
    std::string response;
    Secret kek;

    /// A key that is no test key, with plain attributes and then `cards`, which replace those of their name.
    std::string key(int sgc, std::string_view cards = "") const;
  };

  /// Stops the module cleanly, if it runs, and starts it from `options`.
  void restart();
  /// Starts from what is on the disk now.
  void crash();
  /// Changes the stored state of the stopped module, to reach what commands would take too long to.
  void edit_state(const std::function<void(sts6::State&)>& edit);

  /// The reply's status and payload.
  std::string ask(const std::string& request);
  /// A field of the reply, without its type letter. The reply must be a success.
  std::string field(const std::string& request, std::size_t at);
  std::string card(int register_number, std::string_view name);
  std::int64_t transactions() { return std::stoll(field("SM?CQ", 0)); }

  /// In a request, @ stands for the field of the test meter's PAN. A reply may end in * for anything.
  void expect_replies(const Cases& cases);

  Party make_kmc(const std::string& name) const;
  Load request_keys(const std::string& kmc_name = "KMC");
  /// Loads keys of SGC 1, 2 and so on, each with its cards, into the first free registers.
  void load_keys(const std::vector<std::string>& cards, const std::string& kmc_name = "KMC",
                 int first_sgc = 1);

  /// The status of SM?VC, for a TID this many minutes from now.
  std::string credit(int register_number, int subclass = 0, unsigned amount = 1, int minutes = 0);
  std::string licence(std::int64_t transactions, std::uint32_t nonce,
                      std::optional<base::UtcSecond> expires = {});

  base::UtcSecond now = *base::parse_utc("2026-03-02 12:00");
  DeviceOptions options;
  std::unique_ptr<Device> device;
};

}  // namespace emulator
