#pragma once

#include <map>
#include <optional>

#include "emulator/secret.h"
#include "emulator/store/fields.h"

namespace emulator::sts04a {

/// A single-length key, or half of a double-length one (6.1.1.4).
struct Register {
  char type = 0;
  char parity = 'N';  ///< the parity that was asked for: S set, C checked, N none
  char origin = 'A';  ///< A loaded under its parent, M entered manually, R made at random
  char method = 'T';  ///< S single or T triple encryption
  int parent = 0;     ///< 0 for none
  Secret value;
};

/// The key registers and their hierarchy. A key is double-length while the next register holds its extension.
class Registers {
 public:
  /// Throws StatusError if the register is empty, or its key has lost its parity.
  const Register& at(int number) const;

  bool is_double_length(int number) const;

  /// Returns the key, with both halves where there are two. Throws as at() does.
  Secret whole_key(int number) const;

  /// Whether clearing `number` would take `other` with it.
  bool takes_along(int number, int other) const;

  /// Clears the register as clear() does, and then stores the key in it.
  void store(int number, Register key);

  /// Keeps the key's other half, and clears the keys that were loaded under its old value.
  void change_value(int number, Secret value);

  /// Clears the register, and also its key's other half and all its descendants.
  void clear(int number);

  void write(FieldWriter& fields) const;
  static Registers read(FieldReader& fields);

 private:
  std::optional<int> other_half(int number) const;
  void clear_children(int number);

  std::map<int, Register> keys_;
};

}  // namespace emulator::sts04a
