#pragma once

#include <filesystem>
#include <functional>
#include <map>
#include <mutex>
#include <string>
#include <thread>
#include <vector>

#include "base/file.h"
#include "hsm_driver/link/link.h"

namespace hsm {

/// A folder that goes when the test ends.
class Scratch {
 public:
  Scratch();
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  ~Scratch();

  const std::filesystem::path& path() const { return path_; }

 private:
  std::filesystem::path path_;
};

/// The far end of a real pseudo-terminal or loopback connection, with a module on it, and faults on demand.
class Cable {
 public:
  /// Handles one request frame in the module's place, on the cable's thread.
  using Fault = std::function<void(const std::string& frame)>;

  Cable(LinkAddress::Kind kind, InProcessDevice module);

  /// `parameters` is such as "timeout_ms=500".
  LinkAddress address(const std::string& parameters = "") const;

  /// For the next request that starts with `header`, once. Several for one header take turns.
  void on_next(const std::string& header, Fault fault);

  /// Carries a request out, and returns the reply without sending it.
  std::string answer(const std::string& frame) { return module_(frame); }

  /// The bytes that carry a frame on this kind of link.
  std::string wrap(const std::string& frame) const;
  void write(const std::string& bytes);
  void send(const std::string& frame) { write(wrap(frame)); }

  /// Returns when what was written has reached the host's side.
  void await_delivery();

  void unplug();
  /// A serial device comes back as another terminal, behind the same name.
  void plug_in();

  /// The header of each request since the last call.
  std::vector<std::string> take_heard();
  /// Every byte that has come.
  std::string bytes_heard();

 private:
  void serve();
  std::string take_frame();

  LinkAddress::Kind kind_;
  InProcessDevice module_;
  Scratch scratch_;
  int port_ = 0;

  std::recursive_mutex mutex_;
  base::UniqueFd listener_;
  base::UniqueFd line_;
  base::UniqueFd terminal_;  ///< held open, or the line would read as hung up between the host's visits
  std::string input_;
  std::string bytes_heard_;
  std::vector<std::string> heard_;
  std::multimap<std::string, Fault> faults_;
  std::jthread thread_;
};

}  // namespace hsm
