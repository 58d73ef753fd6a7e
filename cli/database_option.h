#pragma once

#include "cli/command.h"
#include "db/database.h"

namespace cli {

/// How a command that works on the database itself finds it.
struct DatabaseOption {
  void declare(Command command);

  /// From --database, --config, STSVEND_DATABASE_URL or the folder of a running `stsvend dev`.
  db::Database::Options resolve() const;

  std::string url;
  std::filesystem::path config;
  std::filesystem::path dev_folder;
};

}  // namespace cli
