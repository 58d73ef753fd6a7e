#pragma once

#include "cli/command.h"
#include "db/database.h"

namespace cli {

/// How a command that works on the database itself finds it.
struct DatabaseOption {
  void declare(Command command);

  /// Finds the database from --database, --config, STSVEND_DATABASE_URL or a running `stsvend dev`'s folder.
  db::Database::Options resolve() const;

  std::string url;
  std::filesystem::path config;
  std::filesystem::path dev_folder;
};

}  // namespace cli
