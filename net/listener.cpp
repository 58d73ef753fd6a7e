#include "net/listener.h"

#include <algorithm>
#include <utility>

#include "base/log.h"
#include "net/socket.h"

namespace net {

Connection::Connection(Listener& listener, base::UniqueFd socket, std::string address)
    : listener_(listener),
      stream_(std::move(socket), listener.tls_),
      address_(std::move(address)),
      place_(listener.strangers_.insert(listener.strangers_.end(), this)) {}

Connection::~Connection() {
  listener_.bytes_held_ -= bytes_held_;
  (known_ ? listener_.known_ : listener_.strangers_).erase(place_);
}

base::Task<> Connection::await_request() {
  listener_.bytes_held_ -= std::exchange(bytes_held_, 0);
  reply_held_.reset();
  if (listener_.tasks_.is_ending()) throw Disconnected("the server is stopping");
  if (stream_.has_stopped_reading()) throw Disconnected("closed by this side");
  const bool may_stay = known_ && listener_.limits_.keeps_known_clients;
  const base::Deadline idle_until = may_stay ? base::kNever : base::after(listener_.limits_.idle);
  if (stream_.received().empty()) co_await stream_.receive(idle_until);
  read_deadline_ = base::after(listener_.limits_.read);
  move_to_back(known_);
}

base::Task<> Connection::await_bytes(std::size_t count) {
  hold_bytes(count);
  while (stream_.received().size() < count) co_await stream_.receive(read_deadline_);
}

bool Connection::hold_reply(std::size_t bytes) {
  reply_held_.reset();
  if (bytes <= kSmallReplyBytes) return true;
  // Strangers have a smaller room of their own, so that they cannot keep anyone from a report.
  std::size_t& held = known_ ? listener_.reply_bytes_held_ : listener_.reply_bytes_of_strangers_;
  if (held > 0 && held + bytes > Listener::kLargeReplyBytes / (known_ ? 1 : 8)) return false;
  reply_held_.emplace(held, bytes);
  return true;
}

base::Task<> Connection::reply(std::string_view bytes) {
  return stream_.send(bytes, base::after(listener_.limits_.write));
}

base::Task<bool> Connection::sleep(base::Clock::duration wait) {
  if (listener_.asleep_ > listener_.limits_.connections / 4) co_return false;
  ++listener_.asleep_;
  co_await listener_.tasks_.rest(wait);
  --listener_.asleep_;
  co_return true;
}

void Connection::move_to_back(bool known) {
  auto& to = known ? listener_.known_ : listener_.strangers_;
  to.splice(to.end(), known_ ? listener_.known_ : listener_.strangers_, place_);
  known_ = known;
}

void Connection::hold_bytes(std::size_t count) {
  if (count <= std::max(kSmallRequestBytes, bytes_held_)) return;
  // Strangers share half, so that they cannot keep an operator from loading a file.
  const std::size_t allowed = Listener::kLargeRequestBytes / (known_ ? 1 : 2);
  const std::size_t others = listener_.bytes_held_ - bytes_held_;
  if (others + count > allowed) throw Disconnected("too many large requests are under way");
  listener_.bytes_held_ = others + count;
  bytes_held_ = count;
}

Listener::Listener(const std::string& host, int port, const TlsContext& tls, const Limits& limits,
                   std::vector<Network> proxies)
    : socket_(std::make_unique<base::Watch>(listen_on(host, port))),
      port_(local_address(socket_->fd()).port()),
      tls_(tls),
      limits_(limits),
      proxies_(std::move(proxies)) {}

int Listener::port() const { return port_; }

void Listener::start(Handler handler) {
  handler_ = std::move(handler);
  tasks_.spawn(accept_all());
}

int Listener::close_revoked() {
  std::vector<Connection*> revoked;
  for (const auto* connections : {&strangers_, &known_}) {
    std::ranges::copy_if(*connections, std::back_inserter(revoked),
                         [this](Connection* each) { return each->stream().is_peer_revoked_by(tls_); });
  }
  for (Connection* connection : revoked) connection->stream().stop_reading();
  return static_cast<int>(revoked.size());
}

base::Task<> Listener::stop() {
  if (socket_) socket_->interrupt();
  for (const auto* connections : {&strangers_, &known_}) {
    for (Connection* connection : *connections) connection->stream().stop_reading();
  }
  return tasks_.join();
}

base::Task<> Listener::accept_all() {
  constexpr int kAcceptsPerTurn = 16;  // a handshake is slow, and others are waiting for the loop
  while (!tasks_.is_ending()) {
    co_await socket_->wait(base::Watch::Until::kReadable, base::kNever);
    for (int i = 0; i < kAcceptsPerTurn && !tasks_.is_ending(); ++i) {
      Address peer;
      base::UniqueFd socket(accept4(socket_->fd(), peer.get(), &peer.size, SOCK_NONBLOCK | SOCK_CLOEXEC));
      if (!socket && errno == EAGAIN) break;
      if (!socket && errno != ECONNABORTED) {  // out of descriptors or memory
        make_room();
        co_await tasks_.rest(std::chrono::milliseconds(10));
      }
      if (socket && (connections() < limits_.connections || make_room())) {
        tasks_.spawn(serve(std::move(socket), peer.host()));
      }
    }
  }
  socket_.reset();
}

base::Task<> Listener::serve(base::UniqueFd socket, std::string address) {
  try {
    Connection connection(*this, std::move(socket), address);
    co_await greet(connection);
    address = connection.address();
    co_await handler_(connection);
  } catch (const Disconnected& cause) {
    base::log(base::LogLevel::kDebug, "connection closed", {{"address", address}, {"cause", cause.what()}});
  }
}

base::Task<> Listener::greet(Connection& connection) {
  constexpr std::chrono::seconds kBetweenComplaints{1};
  const base::Deadline deadline = base::after(limits_.handshake);
  try {
    const auto lists_peer = [&](const Network& proxy) { return proxy.contains(connection.address()); };
    if (std::ranges::any_of(proxies_, lists_peer)) {
      std::string client = co_await connection.stream().accept_proxy_header(deadline);
      if (!client.empty()) connection.address_ = std::move(client);
    }
    co_await connection.stream().accept(deadline);
    // A reload during the handshake found no certificate to check.
    if (!connection.stream().is_under(tls_) && connection.stream().is_peer_revoked_by(tls_))
      throw Disconnected("certificate revoked");
  } catch (const Disconnected& cause) {
    // A health check that only connects is no failure.
    if (connection.stream().has_heard_from_peer() && base::Clock::now() >= next_complaint_at_) {
      next_complaint_at_ = base::after(kBetweenComplaints);
      base::log(base::LogLevel::kInfo, "handshake failed",
                {{"address", connection.address()}, {"cause", cause.what()}});
    }
    throw;
  }
}

bool Listener::make_room() {
  const bool more_strangers = strangers_.size() >= known_.size();
  for (const auto* crowd : {more_strangers ? &strangers_ : &known_, more_strangers ? &known_ : &strangers_}) {
    const auto silent = std::ranges::find_if(
        *crowd, [](Connection* connection) { return connection->stream().is_waiting_to_read(); });
    if (silent == crowd->end()) continue;
    (*silent)->stream().stop_reading();
    return true;
  }
  return false;
}

}  // namespace net
