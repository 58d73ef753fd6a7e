#pragma once

#include <filesystem>
#include <functional>
#include <memory>
#include <string>
#include <string_view>

#include "emulator/line.h"

namespace emulator {

/// One of a module's ports, offered to other programs by threads of its own until it is destroyed.
/// The process must ignore SIGPIPE.
class Port {
 public:
  virtual ~Port() = default;

  /// Where clients connect: "127.0.0.1:5100", with the port chosen for 0, or the pseudo-terminal's path.
  virtual std::string address() const = 0;
};

/// Talks on one line until that closes.
using Conversation = std::function<void(Line&)>;

inline constexpr std::size_t kMostClients = 64;

/// Listens on HOST:PORT. Each client has a line of its own, paced by itself; one too many is closed at once.
std::unique_ptr<Port> open_tcp_port(std::string_view address, int baud, Conversation conversation);

/// Makes a pseudo-terminal with a symbolic link to it. It is one line, whoever opens and closes it.
std::unique_ptr<Port> open_pty_port(const std::filesystem::path& link, int baud, Conversation conversation);

}  // namespace emulator
