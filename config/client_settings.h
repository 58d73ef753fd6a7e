#pragma once

#include <filesystem>
#include <string>

#include "net/tls.h"

namespace config {

/// How a client subcommand reaches a server and signs in.
struct ClientSettings {
  /// An empty path means the file of `stsvend dev` in its default folder. Throws Refusal.
  static ClientSettings load(const std::filesystem::path& file);

  /// Writes the file in one step, for its owner only.
  void save(const std::filesystem::path& file) const;

  std::string host;
  int port = 9443;
  int http_port = 9444;
  net::TlsFiles tls;
  std::string username;
  std::string password;
  std::string language;  ///< the tag in which to ask for slips, if any; it is not in the file
};

/// Where `stsvend dev` keeps its state unless told otherwise.
std::filesystem::path default_dev_folder();

inline constexpr const char* kClientFileName = "client.yaml";

}  // namespace config
