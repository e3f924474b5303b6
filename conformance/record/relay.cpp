#include "conformance/record/relay.hpp"

#include <fmt/format.h>
#include <sys/socket.h>

#include <cerrno>
#include <cstring>

namespace deskproto::record {
namespace {

using std::chrono::steady_clock;

constexpr std::size_t read_size = 65'000;
/// Once one peer is gone, the other has this long to read its last words. Closing a socket that
/// still receives would reset it, and lose them.
constexpr std::chrono::seconds linger_time{2};

}  // namespace

Relay::Relay(unsigned number, Descriptor client, const Address& peer,
             std::span<const Address> servers, PcapngWriter& file)
    : number_{number}, peer_{peer}, untried_{servers}, file_{file} {
  end(Side::client).socket = std::move(client);
  try_next_server();
}

void Relay::try_next_server() {
  Descriptor& socket = end(Side::server).socket;
  socket = Descriptor{};
  for (; !socket && !untried_.empty(); untried_ = untried_.subspan(1)) {
    server_ = untried_.front();
    socket = begin_connecting(server_);
    if (!socket) connect_error_ = errno;
  }
}

void Relay::finish_connecting() {
  connect_error_ = connection_error(end(Side::server).socket);
  if (connect_error_ != 0) return try_next_server();
  trace_.emplace(file_, peer_, server_, number_);
}

std::array<pollfd, 2> Relay::interests() const {
  if (!connected()) return {pollfd{-1}, pollfd{ends_[1].socket.get(), POLLOUT}};
  std::array<pollfd, 2> wanted{};
  for (std::size_t i = 0; i < ends_.size(); ++i) {
    const bool reads = !ends_[i].silent && ends_[1 - i].unsent.empty();
    const int events = (reads ? POLLIN : 0) | (ends_[i].unsent.empty() ? 0 : POLLOUT);
    // A hang-up is reported even if it was not asked for, and would be again and again.
    wanted[i] = {events == 0 ? -1 : ends_[i].socket.get(), static_cast<short>(events)};
  }
  return wanted;
}

void Relay::advance(std::span<const pollfd, 2> events) {
  if (!connected()) {
    if (events[1].revents != 0) finish_connecting();
    return;
  }
  for (const Side side : {Side::client, Side::server}) {
    if (events[index_of(side)].revents == 0) continue;
    send(side);
    if (!end(side).silent && end(opposite(side)).unsent.empty()) receive(side);
  }
  notice_reset();
}

void Relay::receive(Side from) {
  End& source = end(from);
  End& destination = end(opposite(from));
  std::array<std::uint8_t, read_size> buffer;
  const ssize_t count = recv(source.socket.get(), buffer.data(), buffer.size(), 0);
  if (count < 0 && errno == EAGAIN) return;
  if (count <= 0) {
    source.silent = true;
    source.deaf |= count < 0;
    if (!source.deaf && !lingering()) trace_->finish(from);
    shutdown(destination.socket.get(), SHUT_WR);
    return;
  }
  if (destination.deaf) return;
  source.received += static_cast<std::uint64_t>(count);
  destination.unsent.assign(buffer.begin(), buffer.begin() + count);
  trace_->data(from, destination.unsent);
  send(opposite(from));
}

void Relay::send(Side to) {
  End& destination = end(to);
  std::vector<std::uint8_t>& unsent = destination.unsent;
  if (unsent.empty()) return;
  const ssize_t count =
      ::send(destination.socket.get(), unsent.data(), unsent.size(), MSG_NOSIGNAL);
  if (count >= 0) {
    unsent.erase(unsent.begin(), unsent.begin() + count);
  } else if (errno != EAGAIN) {
    destination.deaf = true;
    unsent.clear();
  }
}

void Relay::notice_reset() {
  for (const Side side : {Side::client, Side::server}) {
    if (lingering() || !end(side).silent || !end(side).deaf) continue;
    trace_->reset(side);
    give_up_ = steady_clock::now() + linger_time;
  }
}

bool Relay::over() const {
  if (!connected()) return !ends_[1].socket;
  return (ends_[0].silent && ends_[1].silent) || (lingering() && steady_clock::now() >= *give_up_);
}

std::string Relay::summary() const {
  if (connected()) {
    return fmt::format("connection {}: {} sent {} bytes, and the server {}", number_,
                       peer_.to_string(), ends_[0].received, ends_[1].received);
  }
  return fmt::format("connection {}: cannot reach {}: {}; check --to", number_, server_.to_string(),
                     connect_error_ == 0 ? "no answer yet" : std::strerror(connect_error_));
}

}  // namespace deskproto::record
