#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>

#include "base/file.h"
#include "emulator/store/fields.h"

namespace emulator {

/// One encrypted file, `state`, in a folder that no other process may use meanwhile. For one thread at a
/// time.
class StateStore {
 public:
  /// `kind` is one word for what is kept, and the folder of another kind is refused. The key comes from the
  /// passphrase, or else the key file, or else `state.key` in the folder. A new store makes its key file if
  /// that is missing. Throws, naming the cause, if the folder is in use or the key is not the state's.
  StateStore(const std::filesystem::path& folder, std::string_view kind, std::string_view passphrase,
             const std::filesystem::path& key_file);

  /// Returns the saved fields, or nothing before the first save. Throws if the file is damaged.
  std::optional<FieldReader> load() const;

  /// Returns once the state is durable. A crash leaves the old state or the new.
  void save(const FieldWriter& fields);

 private:
  base::UniqueFd lock_;
  std::filesystem::path file_;
  std::string header_;
  Secret key_;
};

}  // namespace emulator
