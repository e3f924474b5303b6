#pragma once

#include <poll.h>

#include <array>
#include <chrono>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "conformance/record/socket.hpp"
#include "conformance/record/tcp_trace.hpp"

namespace deskproto::record {

/// Joins one viewer to the server, and records what passes. A side is read only when all that it
/// sent before has been passed on, so a slow peer slows the other and takes no memory.
class Relay {
 public:
  /// `servers` are tried in turn, and must outlive it.
  Relay(unsigned number, Descriptor client, const Address& peer, std::span<const Address> servers,
        PcapngWriter& file);

  /// What to wait for, on the client's socket and on the server's.
  std::array<pollfd, 2> interests() const;
  /// Whether `advance` must be called soon, even if nothing happens.
  bool lingering() const { return give_up_.has_value(); }
  /// Takes what became of `interests`. Throws `Failure` if the file cannot be written.
  void advance(std::span<const pollfd, 2> events);

  bool connected() const { return trace_.has_value(); }
  bool over() const;
  /// One line on how it went.
  std::string summary() const;

 private:
  struct End {
    Descriptor socket;
    std::vector<std::uint8_t> unsent;  ///< From the other end, for this one.
    std::uint64_t received = 0;
    bool silent = false;  ///< It will send no more.
    bool deaf = false;    ///< It can be sent no more.
  };

  End& end(Side side) { return ends_[index_of(side)]; }
  void try_next_server();
  void finish_connecting();
  void receive(Side from);
  void send(Side to);
  void notice_reset();

  unsigned number_;
  Address peer_;
  std::span<const Address> untried_;
  Address server_;
  int connect_error_ = 0;
  PcapngWriter& file_;
  std::optional<TcpTrace> trace_;
  std::array<End, 2> ends_;
  std::optional<std::chrono::steady_clock::time_point> give_up_;
};

}  // namespace deskproto::record
