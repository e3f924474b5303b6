// The `record` command: a relay that writes what passes through it as a capture.

#include <fmt/format.h>

#include <algorithm>
#include <csignal>
#include <list>

#include "conformance/commands.hpp"
#include "conformance/record/relay.hpp"
#include "support/failure.hpp"
#include "support/printable.hpp"

namespace deskproto::record {
namespace {

/// Further viewers wait their turn.
constexpr std::size_t most_relays = 256;

/// Standard output may hold the capture, and a log that cannot be written must not end it.
void say(const std::string& line) { std::fputs((printable(line) + '\n').c_str(), stderr); }

Endpoint server_of(EventLoop& loop, const RecordOptions& options) {
  const Endpoint listen = Endpoint::parse_local(options.listen);
  Endpoint to = Endpoint::parse_remote(options.to);
  if (!to.is_unix && to.port == 0)
    throw Failure{"--to needs the server's port, such as 5901 for display :1"};
  const auto addresses = [&](const Endpoint& name) {
    return name.is_unix ? std::vector{name} : resolve(loop, name);
  };
  const Endpoint own = addresses(listen).front();
  const auto is_any = [](const Endpoint& each) {
    return each.host == "0.0.0.0" || each.host == "::";
  };
  const auto is_own = [&](const Endpoint& server) {
    return server.port == own.port &&
           (server.host == own.host ||
            ((is_any(own) || is_any(server)) && (server.is_loopback() || is_any(server))));
  };
  if (std::ranges::any_of(addresses(to), is_own)) {
    throw Failure{"--to leads back to --listen; listen on another port than the server's"};
  }
  return to;
}

class Recorder {
 public:
  /// The file comes last, so that a mistake in the rest does not wipe an older capture.
  explicit Recorder(const RecordOptions& options)
      : options_{options},
        server_{server_of(loop_, options)},
        listener_{std::in_place, loop_, Endpoint::parse_local(options.listen),
                  [this](std::unique_ptr<Stream> client) { accept(std::move(client)); }},
        file_{options.output} {}

  ExitStatus run() {
    // A signal is handled between two packets, so the file stays whole.
    loop_.on_termination([this] { loop_.stop(); });
    // It comes with an error from `write`, which says more.
    std::signal(SIGPIPE, SIG_IGN);
    if (!listener_->endpoint().is_loopback()) {
      say("Warning: whoever can reach this port reaches the server, as if from this machine.");
    }
    say(fmt::format("Recording to {}: point the viewer at {}. Ctrl-C stops.", options_.output,
                    listener_->endpoint().to_string()));
    loop_.run();
    while (!relays_.empty()) retire(relays_.front());
    say(fmt::format("Recorded {} of {} connection{}.", recorded_, accepted_,
                    accepted_ == 1 ? "" : "s"));
    return accepted_ > 0 && recorded_ == 0 ? ExitStatus::could_not_run : ExitStatus::all_well;
  }

 private:
  void accept(std::unique_ptr<Stream> client) {
    say(fmt::format("connection {}: from {}", ++accepted_, client->peer().to_string()));
    relays_.emplace_back(loop_, accepted_, std::move(client), server_, file_,
                         LoginFilter{options_.hide_encrypted,
                                     [number = accepted_](const std::string& text) {
                                       say(fmt::format("Warning: connection {}: {}", number, text));
                                     }},
                         [this](Relay& relay) { retire(relay); });
    options_.once ? listener_.reset() : listener_->pause(relays_.size() >= most_relays);
  }

  void retire(const Relay& relay) {
    say(relay.summary());
    if (relay.connected()) ++recorded_;
    relays_.remove_if([&](const Relay& each) { return &each == &relay; });
    listener_ ? listener_->pause(false) : loop_.stop();
  }

  const RecordOptions& options_;
  EventLoop loop_;
  Endpoint server_;
  std::optional<Listener> listener_;
  captures::PcapngWriter file_;
  std::list<Relay> relays_;
  unsigned accepted_ = 0;
  unsigned recorded_ = 0;
};

}  // namespace
}  // namespace deskproto::record

deskproto::ExitStatus deskproto::run_record(const RecordOptions& options) {
  return record::Recorder{options}.run();
}
