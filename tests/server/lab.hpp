#pragma once

#include <deque>
#include <optional>
#include <string>
#include <vector>

#include "reference_server/backends/memory/backend.hpp"
#include "reference_server/server.hpp"
#include "tests/rig/pictures.hpp"
#include "tests/server/wire.hpp"

namespace deskproto::server::test {

using namespace std::chrono_literals;
using Port = Server::Port;

inline constexpr proto::Size screen_size{160, 120};
inline const std::string password = "s3cr3t";
/// Both as a password and as a token.
inline const std::string guest_secret = "gu3st";
inline const std::string token_query = "?token=t0ken";

Options options_of(const std::vector<std::string>& arguments);
/// Bytes as `testing::from_hex` spells them.
std::string bytes(std::string_view hex);
/// A picture of the screen's size that differs everywhere from those of other seeds.
testing::Picture scene(std::uint32_t seed);

/// A server with every port open, on a desktop that has something to see and to hear. Time passes,
/// and anything happens, only within `wait`.
class Lab {
 public:
  /// `arguments` are added to its command line.
  explicit Lab(const std::vector<std::string>& arguments = {},
               screen::Capabilities capabilities = {});

  void wait(Clock::duration duration = {}) { time_.advance(duration); }
  memory::Backend& display() { return *display_; }
  proto::Bytes rdp_public_key() const { return server_->rdp_certificate().public_key(); }
  std::unique_ptr<Wire> connect(Port port, const std::string& host = "127.0.0.1");
  /// The status of a GET. Each of the `headers` ends with CRLF.
  int fetch(const std::string& target, const std::string& headers = "Host: localhost\r\n");
  /// The sum of that metric's series which have `label`.
  int metric(const std::string& name, const std::string& label = {});

  /// The whole reply.
  std::string request(const std::string& method, const std::string& target,
                      const std::string& headers = "Host: localhost\r\n");

 private:
  EventLoop loop_;
  ManualTime time_{loop_};
  memory::Backend* display_ = nullptr;
  std::optional<Server> server_;
};

}  // namespace deskproto::server::test
