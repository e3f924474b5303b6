// The `record` command: a relay that writes what passes through it as a capture.

#include <fmt/format.h>
#include <sys/signalfd.h>

#include <algorithm>
#include <cerrno>
#include <csignal>
#include <cstring>
#include <list>

#include "conformance/commands.hpp"
#include "conformance/record/relay.hpp"
#include "support/failure.hpp"
#include "support/printable.hpp"

namespace deskproto::record {
namespace {

/// Further viewers wait their turn.
constexpr std::size_t most_relays = 256;
constexpr int linger_poll_ms = 100;

/// Standard output may hold the capture, and a log that cannot be written must not end it.
void say(const std::string& line) { std::fputs((printable(line) + '\n').c_str(), stderr); }

/// Readable once the program is told to stop, which then cannot happen within a packet.
Descriptor watch_for_stop() {
  sigset_t signals{};
  sigemptyset(&signals);
  sigaddset(&signals, SIGINT);
  sigaddset(&signals, SIGTERM);
  // Under nohup it is ignored, and stays so.
  if (std::signal(SIGHUP, SIG_IGN) != SIG_IGN) sigaddset(&signals, SIGHUP);
  sigprocmask(SIG_BLOCK, &signals, nullptr);
  // These come with an error from `write`, which says more.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  Descriptor watch{signalfd(-1, &signals, SFD_CLOEXEC)};
  if (!watch) throw Failure{fmt::format("cannot watch for signals: {}", std::strerror(errno))};
  return watch;
}

std::vector<Address> servers_of(const RecordOptions& options, const Address& own) {
  const Endpoint to = Endpoint::parse(options.to);
  if (to.port == 0) throw Failure{"--to needs the server's port, such as 5901 for display :1"};
  std::vector<Address> servers = resolve(to);
  const auto is_any = [](const Address& address) { return address.host == Address{}.host; };
  const auto is_own = [&](const Address& server) {
    return server == own || (server.port == own.port && (is_any(own) || is_any(server)) &&
                             (is_loopback(server) || is_any(server)));
  };
  if (std::ranges::any_of(servers, is_own)) {
    throw Failure{"--to leads back to --listen; listen on another port than the server's"};
  }
  return servers;
}

class Recorder {
 public:
  /// The file comes last, so that a mistake in the rest does not wipe an older capture.
  Recorder(const RecordOptions& options, const Address& own)
      : options_{options},
        servers_{servers_of(options, own)},
        listener_{listen_on(own)},
        file_{options.output},
        stop_{watch_for_stop()} {}

  ExitStatus run() {
    const Address own = local_address(listener_);
    if (!is_loopback(own)) {
      say("Warning: whoever can reach this port reaches the server, as if from this machine.");
    }
    say(fmt::format("Recording to {}: point the viewer at {}. Ctrl-C stops.", options_.output,
                    own.to_string()));
    while (step()) relays_.remove_if([this](const Relay& each) { return retire_if_over(each); });
    for (const Relay& relay : relays_) say(relay.summary());
    say(fmt::format("Recorded {} of {} connection{}.", recorded(), accepted_,
                    accepted_ == 1 ? "" : "s"));
    return accepted_ > 0 && recorded() == 0 ? ExitStatus::could_not_run : ExitStatus::all_well;
  }

 private:
  /// False when it is time to stop.
  bool step() {
    if (!listener_ && relays_.empty()) return false;
    std::vector<pollfd> events{{stop_.get(), POLLIN},
                               {relays_.size() < room_ ? listener_.get() : -1, POLLIN}};
    for (const Relay& relay : relays_) {
      for (const pollfd& interest : relay.interests()) events.push_back(interest);
    }
    const int timeout = std::ranges::any_of(relays_, &Relay::lingering) ? linger_poll_ms : -1;
    if (poll(events.data(), events.size(), timeout) < 0 && errno != EINTR) {
      throw Failure{fmt::format("cannot wait for the connections: {}", std::strerror(errno))};
    }
    std::span<const pollfd> rest = std::span{events}.subspan(2);
    for (Relay& relay : relays_) {
      relay.advance(rest.first<2>());
      rest = rest.subspan(2);
    }
    if (events[1].revents != 0) accept();
    return events[0].revents == 0;
  }

  void accept() {
    Address peer;
    Descriptor client = accept_from(listener_, peer);
    if (!client) {
      if (errno != EMFILE && errno != ENFILE) return;
      if (relays_.empty()) throw Failure{"there are too many open files; raise `ulimit -n`"};
      room_ = relays_.size();
      return;
    }
    relays_.emplace_back(++accepted_, std::move(client), peer, servers_, file_);
    say(fmt::format("connection {}: from {}", accepted_, peer.to_string()));
    if (options_.once) listener_ = Descriptor{};
  }

  bool retire_if_over(const Relay& relay) {
    if (!relay.over()) return false;
    say(relay.summary());
    if (relay.connected()) ++finished_;
    return true;
  }

  std::ptrdiff_t recorded() const {
    return finished_ + std::ranges::count_if(relays_, &Relay::connected);
  }

  const RecordOptions& options_;
  std::vector<Address> servers_;
  Descriptor listener_;
  PcapngWriter file_;
  Descriptor stop_;
  std::list<Relay> relays_;
  std::size_t room_ = most_relays;
  unsigned accepted_ = 0;
  std::ptrdiff_t finished_ = 0;
};

}  // namespace
}  // namespace deskproto::record

deskproto::ExitStatus deskproto::run_record(const RecordOptions& options) {
  const record::Address own = record::resolve(Endpoint::parse(options.listen)).front();
  return record::Recorder{options, own}.run();
}
