#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include <sys/types.h>

#include "base/file.h"

namespace cli {

/// A PostgreSQL server of this process's own, reached by a local socket and a password. It stops when
/// this is destroyed, and also if the process is killed.
class PrivateCluster {
 public:
  /// Makes the cluster in the folder if need be, and starts it. Throws, naming the cause.
  explicit PrivateCluster(const std::filesystem::path& folder);
  PrivateCluster(const PrivateCluster&) = delete;
  ~PrivateCluster();

  /// The URL by which to connect. It holds the password.
  const std::string& url() const { return url_; }

  /// Starts the server again if it has died.
  void keep_running();

  /// The file in a cluster's folder that holds url().
  static constexpr const char* kUrlFile = "database.url";

 private:
  void create();
  void start();
  void await_ready();
  pid_t spawn(const std::string& program, std::vector<std::string> arguments) const;
  [[noreturn]] void fail(const std::string& what) const;

  std::filesystem::path folder_;
  std::filesystem::path programs_;
  uid_t user_;
  gid_t group_;
  base::UniqueFd home_;
  std::string url_;
  pid_t server_ = -1;
};

}  // namespace cli
