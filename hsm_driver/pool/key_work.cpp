#include "hsm_driver/pool/key_work.h"

namespace hsm {

using Depth = Worker::Depth;

base::Task<KeyWork> KeyWork::begin(ModuleQueue& queue, Depth depth) {
  while (queue.is_in_key_work_) co_await queue.key_work_ended_.wait();
  queue.is_in_key_work_ = true;
  KeyWork work(queue);
  if (queue.view().identity) work.public_key_id_ = queue.view().identity->public_key_id;
  co_await work.read(depth);
  co_return work;
}

void KeyWork::end_turn(ModuleQueue& queue) {
  queue.set_slot_in_load(std::nullopt);
  queue.is_in_key_work_ = false;
  queue.key_work_ended_.notify_all();
}

base::Task<> KeyWork::read(Depth depth) {
  const ModuleQueue::Job start = [&] { queue_->worker_.start_reading(depth); };
  co_await queue_->run(start);
  co_await await_reading(depth);
  co_await require_same_module();
}

base::Task<> KeyWork::check_all_keys() {
  co_await await_reading(Depth::kKeys);
  co_await require_same_module();
}

base::Task<> KeyWork::require_same_module() {
  const Worker::Command nothing = [](SecurityModule& /*module*/, KeyTable& /*table*/) {};
  co_await ask(nothing);
}

base::Task<> KeyWork::await_reading(Depth depth) {
  bool is_done = false;
  const ModuleQueue::Job step = [&] { is_done = queue_->worker_.read_towards(depth); };
  while (!is_done) co_await queue_->run(step);
}

base::Task<> KeyWork::ask(const Worker::Command& command) {
  if (view().health == Health::kJoining) co_await await_reading(Depth::kIdentity);
  const ModuleQueue::Job job = [&] { queue_->worker_.run(command, public_key_id_); };
  queue_->key_command_since_ = base::after(queue_->time_for(queue_->load()));
  base::Expected<Duration> ended = co_await base::catching(queue_->run(job));
  queue_->key_command_since_.reset();
  ended.take();
}

base::Task<> KeyWork::read_register(int number) {
  const ModuleQueue::Job job = [&] { queue_->worker_.read_register(number); };
  co_await queue_->run(job);
}

base::Task<std::optional<int>> KeyWork::count_registers_below(int wanted) {
  int number = wanted;
  bool exists = false;
  const Worker::Command probe = [&](SecurityModule& module, KeyTable& /*table*/) {
    exists = module.key_agreement()->has_register(number);
  };
  co_await ask(probe);
  if (exists) co_return std::nullopt;
  int highest_there = 0;
  int lowest_missing = wanted;
  while (highest_there + 1 < lowest_missing) {
    number = (highest_there + lowest_missing) / 2;
    co_await ask(probe);
    (exists ? highest_there : lowest_missing) = number;
  }
  // A module without any register has rather misused the status.
  co_return highest_there > 0 ? std::optional(highest_there) : std::nullopt;
}

base::Task<std::string> KeyWork::request_keys(const std::string& kmc_public_key) {
  std::string record;
  const Worker::Command request = [&](SecurityModule& module, KeyTable& /*table*/) {
    record = module.key_agreement()->request_keys(kmc_public_key);
  };
  co_await ask(request);
  co_await base::catching(read(Depth::kSlots));  // the request stands, whatever becomes of the link
  co_return record;
}

base::Task<> KeyWork::begin_load(const std::string& slot, const std::string& response) {
  const Worker::Command begin = [&](SecurityModule& module, KeyTable& table) {
    module.key_agreement()->begin_load(response);
    table.begin_load(slot);
  };
  co_await ask(begin);
}

base::Task<bool> KeyWork::load_key(const std::string& slot, const std::string& wrapped_key) {
  std::optional<StoredKey> key;
  const Worker::Command load = [&](SecurityModule& module, KeyTable& table) {
    const Time began = base::Clock::now();
    key = module.key_agreement()->load_key(slot, wrapped_key);
    if (key) table.add(slot, *key, began);
  };
  co_await ask(load);
  co_return key.has_value();
}

base::Task<> KeyWork::finish_load(const std::string& slot) {
  const Worker::Command finish = [&](SecurityModule& module, KeyTable& table) {
    module.key_agreement()->finish_load(slot);
    table.finish_load(slot);
  };
  co_await ask(finish);
}

base::Task<> KeyWork::delete_register(int number) {
  const Worker::Command erase = [&](SecurityModule& module, KeyTable& table) {
    module.delete_key(number);
    table.erase(number);
  };
  co_await ask(erase);
}

base::Task<> KeyWork::delete_slot(const std::string& slot) {
  const Worker::Command erase = [&](SecurityModule& module, KeyTable& table) {
    module.key_agreement()->delete_slot(slot);
    table.erase_slot(slot);
  };
  co_await ask(erase);
}

base::Task<Licence> KeyWork::load_licence(const base::Bytes& instruction) {
  Licence loaded;
  const Worker::Command load = [&](SecurityModule& module, KeyTable& /*table*/) {
    loaded = module.load_licence(instruction);
  };
  co_await ask(load);
  co_await queue_->read_counter();
  co_return loaded;
}

base::Task<std::string> KeyWork::load_ditk(sts::Ea ea, int components, const std::string& check_value) {
  std::string loaded = check_value;
  const Worker::Command enter = [&](SecurityModule& module, KeyTable& /*table*/) {
    if (check_value.empty()) {
      loaded = module.manufacturing()->generate_ditk(ea, components);
    } else {
      module.manufacturing()->load_ditk(ea, components, check_value);
    }
  };
  co_await ask(enter);
  co_return loaded;
}

}  // namespace hsm
