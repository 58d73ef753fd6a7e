#pragma once

#include "tests/hsm_driver/bench.h"

namespace hsm {

/// For the tests that sit a time-out out. The others allow so long that a busy machine does not matter.
inline constexpr std::string_view kImpatient = "timeout_ms=1000";
inline constexpr std::string_view kPatient = "timeout_ms=60000";

inline std::string with_one_bit_flipped(std::string frame) {
  frame[10] ^= 1;
  return frame;
}

/// A driver, a cable and an emulator. Each sale is to a new meter, which must take its token.
class Site : public testing::Test {
 protected:
  Site(LinkAddress::Kind kind, Api api)
      : api_(api),
        emulated_(api == Api::kSts6 ? emulator::Firmware::kVending : emulator::Firmware::kSts04a),
        cable_(kind, emulated_.port()) {
    reconnect(kPatient);
    key_ = find_key(*module_, kDesKey);
    cable_.take_heard();
  }

  std::unique_ptr<SecurityModule> new_driver(std::string_view timeout) {
    const std::string parameters = std::string(timeout) + (api_ == Api::kSts6 ? "" : "&api=sts04a");
    return connect(cable_.address(parameters), api_ == Api::kSts6 ? std::vector<StoredKey>() : legacy_map());
  }

  void reconnect(std::string_view timeout) { module_ = new_driver(timeout); }

  void sell() {
    const sts::Meter meter = meter_numbered(++sales_);
    const auto transfer = sts::Transfer::credit(0, sales_);
    EXPECT_TRUE(takes(virtual_meter(meter), module_->vend(key_, meter, transfer, sts::Tid(1000)), transfer));
  }

  /// Answers the next such request with what `change` makes of the true reply.
  void alter_next(const std::string& header, const std::function<std::string(std::string reply)>& change) {
    cable_.on_next(header,
                   [this, change](const std::string& frame) { cable_.write(change(cable_.answer(frame))); });
  }

  void damage_next(const std::string& header) {
    alter_next(header,
               [this](std::string reply) { return cable_.wrap(with_one_bit_flipped(std::move(reply))); });
  }

  /// Carries the next such request out, and sends its reply just before that to the next `until`.
  void hold_back(const std::string& header, const std::string& until) {
    cable_.on_next(header, [this, until](const std::string& frame) {
      alter_next(until, [this, late = cable_.answer(frame)](const std::string& reply) {
        return cable_.wrap(late) + cable_.wrap(reply);
      });
    });
  }

  Api api_;
  Emulated emulated_;
  Cable cable_;
  std::unique_ptr<SecurityModule> module_;
  StoredKey key_;
  int sales_ = 0;
};

}  // namespace hsm
