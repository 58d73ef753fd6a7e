#pragma once

#include <filesystem>
#include <string>

#include "base/file.h"
#include "config/client_settings.h"

namespace cli::batch {

/// The file FILE.batch, which stands beside a meter list from before its first token until after its last.
/// It holds the batch's id. Each row's Idempotency-Key comes from that, so the server remembers the rest.
class Marker {
 public:
  /// Keeps other processes off the list. Throws if one has it, or if the marker is damaged.
  explicit Marker(const std::filesystem::path& list);

  /// The id of the unfinished batch, or empty if there is none.
  const std::string& id() const { return id_; }
  const std::string& path() const { return path_; }

  /// Throws if going on with these jobs, as this client, could issue a row twice, or overwrite
  /// another batch's tokens.
  void check_same(const std::string& digest, const config::ClientSettings& client,
                  const std::filesystem::path& out) const;

  void begin(const std::string& digest, const config::ClientSettings& client,
             const std::filesystem::path& out);
  void end() const { std::filesystem::remove(path_); }

 private:
  base::UniqueFd lock_;
  std::string path_;
  std::string id_;
  std::string digest_;
  std::string account_;
  std::string out_;
};

}  // namespace cli::batch
