#include <array>
#include <stdexcept>

#include <fmt/core.h>
#include <poll.h>
#include <sys/socket.h>

#include "base/text.h"
#include "emulator/serve/line_threads.h"
#include "emulator/serve/port.h"
#include "net/socket.h"

namespace emulator {
namespace {

base::UniqueFd listen_on(std::string_view address) {
  const std::size_t colon = address.rfind(':');
  const auto port = base::parse_number<std::uint16_t>(address.substr(colon + 1));
  if (colon == std::string_view::npos || colon == 0 || !port) {
    throw std::invalid_argument(
        fmt::format("{} is not HOST:PORT, such as 127.0.0.1:5100", base::quote(address)));
  }
  std::string host(address.substr(0, colon));
  if (host.starts_with('[') && host.ends_with(']')) host = host.substr(1, host.size() - 2);
  return net::listen_on(host, *port);
}

class TcpPort final : public Port {
 public:
  TcpPort(std::string_view address, int baud, Conversation conversation)
      : listener_(listen_on(address)),
        lines_(baud, std::move(conversation)),
        acceptor_([this] { accept_clients(); }) {}
  TcpPort(const TcpPort&) = delete;
  ~TcpPort() override { lines_.stop(); }

  std::string address() const override {
    const net::Address bound = net::local_address(listener_.get());
    const std::string host = bound.host();
    return fmt::format("{}:{}", host.find(':') == std::string::npos ? host : '[' + host + ']', bound.port());
  }

 private:
  void accept_clients() {
    std::array<pollfd, 2> watched{{{listener_.get(), POLLIN, 0}, {lines_.stop_fd(), POLLIN, 0}}};
    while (::poll(watched.data(), watched.size(), -1) < 0 || watched[1].revents == 0) {
      base::UniqueFd client(::accept4(listener_.get(), nullptr, nullptr, SOCK_NONBLOCK | SOCK_CLOEXEC));
      if (!client || lines_.count_running() >= kMostClients) continue;
      net::send_without_delay(client.get());
      lines_.start(std::move(client));
    }
  }

  base::UniqueFd listener_;
  LineThreads lines_;
  std::jthread acceptor_;
};

}  // namespace

std::unique_ptr<Port> open_tcp_port(std::string_view address, int baud, Conversation conversation) {
  return std::make_unique<TcpPort>(address, baud, std::move(conversation));
}

}  // namespace emulator
