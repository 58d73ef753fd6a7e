#include <gtest/gtest.h>
#include <openssl/err.h>

#include "net/listener.h"

namespace net {
namespace {

using namespace std::chrono_literals;

/// As libpq may, on the same thread.
void leave_an_error() { ERR_raise(ERR_LIB_SSL, ERR_R_INTERNAL_ERROR); }

base::Task<> echo_size(Connection& connection, std::size_t size) {
  while (connection.stream().received().size() < size) {
    leave_an_error();
    co_await connection.stream().receive(base::after(20s));
  }
  leave_an_error();
  co_await connection.reply("whole");
}

base::Task<std::string> send_much(const TlsFiles& files) {
  // More than a socket holds, so that both ends must wait.
  const std::string bytes(std::size_t{32} << 20, 'x');
  const TlsContext server_tls = TlsContext::for_server(files);
  const TlsContext client_tls = TlsContext::for_client({.authorities = files.certificate});
  Listener listener("127.0.0.1", 0, server_tls, {});
  listener.start([&](Connection& connection) { return echo_size(connection, bytes.size()); });
  leave_an_error();
  std::string answer;
  try {
    const auto stream = co_await Stream::connect("127.0.0.1", listener.port(), client_tls, base::after(20s));
    leave_an_error();
    co_await stream->send(bytes, base::after(20s));
    co_await stream->receive(base::after(20s));
    answer = stream->received();
  } catch (const Disconnected& cause) {
    answer = cause.what();
  }
  co_await listener.stop();
  co_return answer;
}

TEST(Stream, IsNotBrokenByAnErrorThatAnotherLibraryLeftInOpenSsl) {
  std::string folder = testing::TempDir() + "stream-XXXXXX";
  ASSERT_NE(mkdtemp(folder.data()), nullptr);
  const TlsFiles files{folder + "/certificate.pem", folder + "/key.pem"};
  write_self_signed(files);
  EXPECT_EQ(base::run_loop(send_much(files)), "whole");
  std::filesystem::remove_all(folder);
}

}  // namespace
}  // namespace net
