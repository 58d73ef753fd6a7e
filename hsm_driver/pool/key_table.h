#pragma once

#include <map>

#include "hsm_driver/pool/module_view.h"
#include "hsm_driver/pool/timetable.h"

namespace hsm {

/// What is known of one module's slots and registers, and how surely. It sends no command.
///
/// A register is *unread* until its content is known, from a reading or from an earlier run. It is
/// *unchecked* until it has been read since the last reason for doubt, and until then it makes no token.
class KeyTable {
 public:
  struct Count {
    std::size_t all = 0;
    std::size_t unread = 0;
    std::size_t unchecked = 0;  ///< the unread ones too
    std::size_t sold_from = 0;  ///< whose limits have fallen since they were read
  };

  /// Fills unread registers with what an earlier run knew. Before the slots are listed, it adds them too.
  void remember(const std::vector<StoredKey>& keys);
  /// Makes every register unchecked.
  void doubt();

  // The calls below note what the module has said. Each bool result is true if the table held otherwise.
  bool keep_slots(const std::vector<std::string>& names);
  bool put_slot(const KeySlot& slot);  ///< true only if its registers differ
  /// `key` is empty for an empty register. If a checked register has changed, all others are doubted.
  bool put_register(int number, const std::optional<StoredKey>& key, Time asked_at);

  void set_slot_aside(const std::string& name, const std::string& reason);
  void set_aside(int number, const UnusableRegister& flaw, Time asked_at);
  /// The link failed while this register was read. One that does that again and again is set aside.
  void note_silence(int number, Time now);
  void note_sale(const StoredKey& key);

  // The calls below note what our own commands have done.
  void begin_load(const std::string& slot);
  void add(const std::string& slot, const StoredKey& key, Time now);
  void finish_load(const std::string& slot);
  void erase(int number);
  void erase_slot(const std::string& name);

  Count count() const;
  bool has(int number) const { return registers_.contains(number); }
  bool is_loading(const std::string& slot) const;
  /// Whether the slot's state and stamps are as the table has them.
  bool agrees_with(const KeySlot& slot) const;
  /// The register that most needs reading.
  std::optional<int> next_to_read() const;
  /// The register that was set aside longest ago, unless asking for it would stall the link again so soon.
  std::optional<int> next_set_aside(Time now) const;
  /// The next register whose limit to read again, of those last read before `since`. The ones that we have
  /// sold from come first. The rest count only if they are unchecked, or the module `is_shared`.
  std::optional<int> next_limit(Time since, bool is_shared) const;

  /// Returns the table's copy of the key, as is_same_key() judges, or null if it has none.
  const StoredKey* find(const sts::KeyAttributes& key) const;
  /// When the register was last known to hold its key. Empty if it is unchecked.
  std::optional<Time> sure_at(int number) const;
  /// Registers of the key's slot that were sure at `since` were still so at `until`.
  void extend_sureness(const StoredKey& key, Time since, Time until);

  std::vector<StoredKey> keys() const;
  /// Fills in the slots, the keys, and what is set aside.
  void describe(ModuleView& view) const;

 private:
  struct Register {
    std::string slot;
    bool is_read = false;
    std::optional<StoredKey> key;
    std::optional<SetAsideRegister> flaw;
    std::optional<Time> sure_at;
    Time read_at;
    bool is_sold_from = false;
    int silences = 0;
  };

  void put_key(Register& held, const std::optional<StoredKey>& key);
  template <class IsGone>
  bool erase_registers(IsGone is_gone);
  template <class Rank>
  std::optional<int> first_by(Rank rank) const;

  std::map<std::string, KeySlot> slots_;  ///< without their registers
  std::map<std::string, std::string> set_aside_slots_;
  std::map<int, Register> registers_;
  std::map<sts::KeyId, int> numbers_;
  bool is_listed_ = false;
  std::uint64_t version_ = 0;
};

}  // namespace hsm
