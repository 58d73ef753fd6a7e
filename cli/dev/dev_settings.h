#pragma once

#include "config/settings.h"

namespace cli {

struct DevOptions {
  std::filesystem::path folder;
  int port = 9443;
  int http_port = 9444;
  std::string database;
  std::vector<std::string> modules;
  std::string firmware = "vending";
  std::filesystem::path sta_tables;
  std::filesystem::path kmc;
};

/// The settings of `stsvend dev`. Writes a certificate into the folder if there is no good one.
config::Settings dev_settings(const DevOptions& options, const std::filesystem::path& folder);

}  // namespace cli
