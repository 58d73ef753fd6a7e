#include "tests/hsm_driver/simulation.h"

#include "sts/module/frame.h"

namespace hsm {

Simulation::Simulation(Emulated& emulated, StandIn stand_in, const LinkAddress& address) {
  const Ask ask = [&emulated](const std::string& request) {
    return std::string(sts::open_frame(emulated.device().answer(sts::seal_frame(request))).value());
  };
  const InProcessDevice line = [this, ask, stand_in = std::move(stand_in)](std::string_view frame) {
    heard_.emplace_back(sts::open_frame(frame).value());
    std::string reply = sts::seal_frame(stand_in(heard_.back(), ask));
    now_ += Duration(std::chrono::seconds(std::ssize(frame) + std::ssize(reply))) / 960;
    return reply;
  };
  worker_.emplace(connect(address, address.api == Api::kSts6 ? std::vector<StoredKey>() : legacy_map(), line),
                  ModuleView{.name = "simulated"}, [this] { return now_; });
}

const ModuleView& Simulation::view() {
  if (std::optional<ModuleView> news = worker_->take_news()) view_ = std::move(*news);
  return view_;
}

bool Simulation::check_until(const std::function<bool()>& condition, Duration most) {
  const Time end = now_ + most;
  while (!condition()) {
    if (now_ >= end) return false;
    const bool was_ready = worker_->health() == Health::kReady;
    const std::size_t before = heard_.size();
    now_ += worker_->check([] { return true; });
    if (was_ready) longest_check_ = std::max(longest_check_, heard_.size() - before);
  }
  return true;
}

std::string Simulation::sell(const sts::KeyAttributes& key, sts::KeyId real_key) {
  const sts::Meter meter = meter_numbered(++sales_, real_key);
  const Order order{.meter = meter,
                    .key = key,
                    .transfer = sts::Transfer::credit(0, sales_),
                    .minute = key.base_date.minute_of(sts::Tid(1000))};
  const Attempt attempt = worker_->carry_out(order, view().identity->public_key_id);
  if (attempt.result != Attempt::Result::kDone) return attempt.failure;
  return takes(virtual_meter(meter), attempt.token, *order.transfer) ? "" : "the meter rejects the token";
}

}  // namespace hsm
