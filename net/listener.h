#pragma once

#include <functional>
#include <list>
#include <string>

#include "base/hold.h"
#include "net/limits.h"
#include "net/network.h"
#include "net/stream.h"

namespace net {

class Listener;

/// A client of a Listener, after its handshake. Its calls throw Disconnected.
class Connection {
 public:
  /// Requests up to this size are always taken. Larger ones share Listener::kLargeRequestBytes.
  static constexpr std::size_t kSmallRequestBytes = 8192;
  /// Likewise for replies, and Listener::kLargeReplyBytes.
  static constexpr std::size_t kSmallReplyBytes = 32'768;

  Connection(Listener& listener, base::UniqueFd socket, std::string address);
  Connection(const Connection&) = delete;
  ~Connection();

  /// The peer's address or, if the peer is a listed proxy that has named its client, the client's.
  const std::string& address() const { return address_; }
  Stream& stream() { return stream_; }

  /// Waits for the first byte of the next request.
  base::Task<> await_request();
  /// Waits until this many bytes of the request have been received.
  base::Task<> await_bytes(std::size_t count);
  /// Says that the request takes at least this much memory. await_bytes() does so by itself.
  void hold_bytes(std::size_t count);
  /// Whether the time for reading the request has run out.
  bool is_late() const { return base::Clock::now() >= read_deadline_; }
  /// Says that the reply takes this much memory until the next request. Returns false if there is no room.
  bool hold_reply(std::size_t bytes);
  base::Task<> reply(std::string_view bytes);

  /// Sleeps, but not past the start of a shutdown. Returns false at once if too many connections are asleep.
  base::Task<bool> sleep(base::Clock::duration wait);

  /// Says that the client has proved who it is, so that a crowd of strangers cannot push it out.
  void mark_known() { move_to_back(true); }

 private:
  friend Listener;

  void move_to_back(bool known);

  Listener& listener_;
  Stream stream_;
  std::string address_;
  bool known_ = false;
  std::list<Connection*>::iterator place_;
  base::Deadline read_deadline_;
  std::size_t bytes_held_ = 0;
  std::optional<base::Hold> reply_held_;
};

/// Accepts TLS connections on one port and runs a coroutine for each. When there are too many, the
/// one that has been silent longest makes way: some clients connect for every vend and never close.
class Listener {
 public:
  static constexpr std::size_t kLargeRequestBytes = std::size_t{16} << 20;
  static constexpr std::size_t kLargeReplyBytes = std::size_t{16} << 20;
  using Handler = std::function<base::Task<>(Connection&)>;

  /// Takes the port, or throws. `tls` may be replaced while this runs, and must outlive it.
  /// A connection from one of `proxies` may begin with a PROXY header.
  Listener(const std::string& host, int port, const TlsContext& tls, const Limits& limits,
           std::vector<Network> proxies = {});

  int port() const;
  std::size_t connections() const { return strangers_.size() + known_.size(); }

  void start(Handler handler);
  /// Takes no more requests from clients whose certificate `tls` now revokes. Gives their number.
  int close_revoked();
  /// Takes no more requests, and waits until those that have been read are answered.
  base::Task<> stop();

 private:
  friend Connection;

  base::Task<> accept_all();
  base::Task<> serve(base::UniqueFd socket, std::string address);
  base::Task<> greet(Connection& connection);
  bool make_room();

  std::unique_ptr<base::Watch> socket_;
  int port_;
  const TlsContext& tls_;
  Limits limits_;
  std::vector<Network> proxies_;
  Handler handler_;
  base::TaskGroup tasks_;
  std::list<Connection*> strangers_;  ///< this and `known_` are in order of last request
  std::list<Connection*> known_;
  std::size_t bytes_held_ = 0;
  std::size_t reply_bytes_held_ = 0;
  std::size_t reply_bytes_of_strangers_ = 0;
  std::size_t asleep_ = 0;
  base::Deadline next_complaint_at_;
};

}  // namespace net
