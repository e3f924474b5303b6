#include "conformance/record/relay.hpp"

#include <arpa/inet.h>
#include <fmt/format.h>

#include <utility>

namespace deskproto::record {
namespace {

constexpr std::chrono::minutes time_to_connect{2};

/// A capture holds TCP, so a Unix socket appears as that port on loopback.
captures::Address address_of(const Endpoint& numeric, unsigned port_for_unix) {
  if (numeric.is_unix)
    return {.host = {127, 0, 0, 1}, .port = static_cast<std::uint16_t>(port_for_unix)};
  const std::string host = numeric.host.substr(0, numeric.host.find('%'));
  captures::Address address{.ipv6 = host.find(':') != std::string::npos, .port = numeric.port};
  inet_pton(address.ipv6 ? AF_INET6 : AF_INET, host.c_str(), address.host.data());
  return address;
}

}  // namespace

Relay::Relay(EventLoop& loop, unsigned number, std::unique_ptr<Stream> client,
             const Endpoint& server, captures::PcapngWriter& file, LoginFilter filter,
             std::function<void(Relay&)> on_over)
    : number_{number}, file_{file}, filter_{std::move(filter)}, on_over_{std::move(on_over)} {
  ends_[0].stream = std::move(client);
  connecting_ = connect(loop, server, time_to_connect,
                        [this](std::unique_ptr<Stream> stream, const std::string& error) {
                          failure_ = error;
                          stream ? begin(std::move(stream)) : end();
                        });
}

void Relay::begin(std::unique_ptr<Stream> server) {
  trace_.emplace(file_, address_of(ends_[0].stream->peer(), 0x8000 | number_),
                 address_of(server->peer(), 5900), number_);
  ends_[1].stream = std::move(server);
  for (End& each : ends_) each.stream->start(each);
}

void Relay::End::on_data(proto::Bytes bytes) {
  received += bytes.size();
  bytes = relay.filter_.pass(side, bytes);
  relay.trace_->data(side, bytes);
  other().stream->write(bytes);
  stream->pause_reading(other().stream->unsent() > 0);
}

void Relay::End::on_drained() { other().stream->pause_reading(false); }

bool Relay::End::on_end_of_input() {
  relay.trace_->finish(side);
  other().stream->end_output();
  return true;
}

void Relay::End::on_closed(std::string_view reason) {
  closed = true;
  if (other().closed) return relay.end();
  if (reason.empty()) return;
  relay.trace_->reset(side);
  other().stream->close();
}

std::string Relay::summary() const {
  if (!connected()) return fmt::format("connection {}: {}", number_, failure_);
  return fmt::format("connection {}: {} sent {} bytes, and the server {}", number_,
                     ends_[0].stream->peer().to_string(), ends_[0].received, ends_[1].received);
}

}  // namespace deskproto::record
