#pragma once

#include "hsm_driver/pool/worker.h"
#include "tests/hsm_driver/bench.h"

namespace hsm {

/// A worker, its driver and an emulator, with no thread or port. Time is what the frames would take at 9600
/// baud.
class Simulation {
 public:
  using Ask = std::function<std::string(const std::string& request)>;
  /// Gives the reply to a request, with or without asking the emulator. Neither has a checksum.
  using StandIn = std::function<std::string(const std::string& request, const Ask& emulator)>;

  Simulation(Emulated& emulated, StandIn stand_in, const LinkAddress& address = {});

  Worker& worker() { return *worker_; }
  const ModuleView& view();
  Duration elapsed() const { return now_ - kStart; }

  /// Makes health checks until the condition holds. False if that takes longer than `most`.
  bool check_until(const std::function<bool()>& condition, Duration most = std::chrono::hours(1));
  bool join() {
    return check_until([&] { return view().health == Health::kReady; }, std::chrono::minutes(1));
  }

  /// Sells credit to a new meter. Gives the failure, or nothing if a meter on the test key `real_key` takes
  /// it.
  std::string sell(const sts::KeyAttributes& key, sts::KeyId real_key);

  /// The requests since the last call.
  std::vector<std::string> take_heard() { return std::exchange(heard_, {}); }
  /// The most commands that one check sent while the module was ready.
  std::size_t longest_check() const { return longest_check_; }

 private:
  static constexpr Time kStart = Time() + std::chrono::hours(24);

  Time now_ = kStart;
  std::vector<std::string> heard_;
  std::size_t longest_check_ = 0;
  int sales_ = 0;
  std::optional<Worker> worker_;
  ModuleView view_;
};

}  // namespace hsm
