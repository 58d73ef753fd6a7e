#pragma once

#include <filesystem>

#include "cli/client/http_client.h"

namespace cli {

/// Saves a reply of any size, in flat memory. An empty path, or "-", is standard output. A file is for its
/// owner alone, and takes the place of an older one only once it is whole.
void save_download(HttpClient& client, net::HttpRequest request, const std::filesystem::path& path);

/// The options of a command that can give CSV in place of its table.
struct CsvOptions {
  void declare(Command command);
  /// Whether CSV was asked for. Throws if JSON was asked for too.
  bool is_wanted(const ClientOptions& client) const;

  bool is_printed = false;
  std::filesystem::path file;
};

}  // namespace cli
