#pragma once

#include "hsm_driver/pool/module_queue.h"

namespace hsm {

/// An operator's turn at changing one module's keys or licence. A module has one at a time, and sales go on
/// between its commands. Each call throws what the module throws, or LinkFailure if the module is away or
/// has been swapped since the turn began.
class KeyWork {
 public:
  /// Waits for any other turn to end, and then reads the module afresh to this depth.
  static base::Task<KeyWork> begin(ModuleQueue& queue, Worker::Depth depth);

  const ModuleView& view() const { return queue_->view(); }

  base::Task<> read(Worker::Depth depth);
  /// Goes on from a reading of the slots to that of every register which is still unchecked.
  base::Task<> check_all_keys();
  base::Task<> read_register(int number);
  /// How many registers the module has, if that is fewer than `wanted` and it says so.
  base::Task<std::optional<int>> count_registers_below(int wanted);

  /// Returns the VKLOAD.REQ record to send to the KMC.
  base::Task<std::string> request_keys(const std::string& kmc_public_key);

  /// From now until resume_sales() or the turn's end, orders under this slot's keys wait or go elsewhere.
  void pause_sales(const std::string& slot) { queue_->set_slot_in_load(slot); }
  void resume_sales() { queue_->set_slot_in_load(std::nullopt); }
  /// Starts a load, which deletes the slot's keys.
  base::Task<> begin_load(const std::string& slot, const std::string& response);
  /// Returns false if no register is free.
  base::Task<bool> load_key(const std::string& slot, const std::string& wrapped_key);
  base::Task<> finish_load(const std::string& slot);

  base::Task<> delete_register(int number);
  base::Task<> delete_slot(const std::string& slot);

  base::Task<Licence> load_licence(const base::Bytes& instruction);
  /// With no check value, the module makes a new DITK. Returns the check value.
  base::Task<std::string> load_ditk(sts::Ea ea, int components, const std::string& check_value);

 private:
  struct EndTurn {
    void operator()(ModuleQueue* queue) const { end_turn(*queue); }
  };

  explicit KeyWork(ModuleQueue& queue) : queue_(&queue) {}
  static void end_turn(ModuleQueue& queue);

  base::Task<> await_reading(Worker::Depth depth);
  base::Task<> require_same_module();
  base::Task<> ask(const Worker::Command& command);

  std::unique_ptr<ModuleQueue, EndTurn> queue_;
  std::string public_key_id_;
};

}  // namespace hsm
