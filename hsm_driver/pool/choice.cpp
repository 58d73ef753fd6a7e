#include "hsm_driver/pool/choice.h"

#include <tuple>

#include "hsm_driver/pool/foresight.h"
#include "sts/refusal.h"

namespace hsm {

std::optional<Choice> choose(const Choices& orders, const std::vector<Candidate>& modules,
                             const Refused& refused, base::UtcSecond now) {
  std::optional<Choice> best;
  std::tuple<bool, bool, std::size_t, std::chrono::nanoseconds> best_rank;
  for (std::size_t preference = 0; preference < orders.size(); ++preference) {
    const Order* order = orders[preference];
    for (std::size_t at = 0; at < modules.size(); ++at) {
      const Candidate& module = modules[at];
      // A legacy module takes a valid currency token for a mistyped one.
      const bool may_misjudge = order->to_verify && !module.view->agrees_keys;
      const std::tuple rank(may_misjudge, module.is_full, preference, module.wait);
      if (module.is_tied_up || (best && rank >= best_rank)) continue;
      if (!refused.empty() && refused.contains({order, module.view->name})) continue;
      if (foresee_refusal(*module.view, *order, now)) continue;
      best = {order, at};
      best_rank = rank;
    }
  }
  return best;
}

void explain_refusal(const Order& order, const std::vector<Candidate>& modules, base::UtcSecond now) {
  using Kind = ForeseenRefusal::Kind;
  std::optional<ForeseenRefusal> worst;
  for (const Candidate& module : modules) {
    ForeseenRefusal refusal =
        foresee_refusal(*module.view, order, now)
            .value_or(ForeseenRefusal{Kind::kAway, "is busy with its keys. Try again soon."});
    refusal.reason = fmt::format("Module {} {}", module.view->name, refusal.reason);
    if (!worst || refusal.kind > worst->kind) worst = refusal;
  }
  throw sts::Refusal(worst->kind == Kind::kFirmware ? sts::Fault::kDisabled : sts::Fault::kModule, "{}",
                     worst->reason);
}

}  // namespace hsm
