#pragma once

#include <array>
#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "conformance/captures/tcp_trace.hpp"
#include "conformance/record/login_filter.hpp"
#include "support/tcp.hpp"

namespace deskproto::record {

using proto::Side;

/// Joins one viewer to the server, and records what passes. A side is read only when all that it
/// sent before has been passed on, so a slow peer slows the other and takes no memory. Its handlers
/// throw `Failure` if the file cannot be written.
class Relay {
 public:
  /// `on_over` is called from the event loop, and may destroy the relay.
  Relay(EventLoop& loop, unsigned number, std::unique_ptr<Stream> client, const Endpoint& server,
        captures::PcapngWriter& file, LoginFilter filter, std::function<void(Relay&)> on_over);

  bool connected() const { return trace_.has_value(); }
  /// One line on how it went.
  std::string summary() const;

 private:
  struct End final : Stream::Handler {
    End(Relay& owner, Side own) : relay{owner}, side{own} {}

    void on_data(proto::Bytes bytes) override;
    void on_drained() override;
    bool on_end_of_input() override;
    void on_closed(std::string_view reason) override;
    End& other() const { return relay.ends_[index_of(opposite(side))]; }

    Relay& relay;
    Side side;
    std::unique_ptr<Stream> stream;
    std::uint64_t received = 0;
    bool closed = false;
  };

  void begin(std::unique_ptr<Stream> server);
  void end() { std::function{on_over_}(*this); }

  unsigned number_;
  captures::PcapngWriter& file_;
  LoginFilter filter_;
  std::function<void(Relay&)> on_over_;
  std::array<End, 2> ends_{End{*this, Side::client}, End{*this, Side::server}};
  std::optional<captures::TcpTrace> trace_;
  std::string failure_ = "the server has not answered yet";
  Pending connecting_;
};

}  // namespace deskproto::record
