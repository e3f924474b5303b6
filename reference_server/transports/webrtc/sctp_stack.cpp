#include "reference_server/transports/webrtc/sctp_stack.hpp"

#include <usrsctp.h>

#include <algorithm>
#include <deque>

namespace deskproto::server::webrtc {
namespace {

using namespace std::chrono_literals;

constexpr auto tick_interval = 20ms;
constexpr std::uint32_t first_timeout_ms = 500;
constexpr std::uint32_t shortest_timeout_ms = 200;
constexpr std::uint32_t longest_timeout_ms = 3000;
// With heartbeats off, every timer that matters sends a packet within the longest timeout.
constexpr auto quiet_limit = std::chrono::milliseconds{longest_timeout_ms} + 1s;
// ICE's consent is what notices a peer that has gone, so SCTP should not give up before it.
constexpr std::uint32_t most_retransmissions = 30;

struct Usrsctp {
  bool running = false;
  Clock::duration quiet{};
  // The addresses are these slots' own, and they are reused. Deregistering one would set usrsctp's
  // iterator thread to work on the other associations, and have it send their packets.
  std::deque<SctpStack::User*> slots;
  std::weak_ptr<SctpStack> stack;
};

Usrsctp& usrsctp() {
  static Usrsctp state;
  return state;
}

int send_sctp_packet(void* address, void* packet, std::size_t size, std::uint8_t /*tos*/,
                     std::uint8_t /*dont_fragment*/) {
  usrsctp().quiet = {};
  if (SctpStack::User* user = *static_cast<SctpStack::User**>(address)) {
    user->on_sctp_output({static_cast<const std::uint8_t*>(packet), size});
  }
  return 0;
}

}  // namespace

std::shared_ptr<SctpStack> SctpStack::get(EventLoop& loop) {
  std::shared_ptr<SctpStack> stack = usrsctp().stack.lock();
  if (!stack) usrsctp().stack = stack = std::make_shared<SctpStack>(loop);
  return stack;
}

SctpStack::SctpStack(EventLoop& loop) : timer_{loop} {
  if (usrsctp().running) return;
  usrsctp().running = true;
  usrsctp_init_nothreads(0, send_sctp_packet, nullptr);
  usrsctp_sysctl_set_sctp_ecn_enable(0);
  usrsctp_sysctl_set_sctp_auto_asconf(0);
  usrsctp_sysctl_set_sctp_asconf_enable(0);
  usrsctp_sysctl_set_sctp_auth_enable(0);
  usrsctp_sysctl_set_sctp_rto_initial_default(first_timeout_ms);
  usrsctp_sysctl_set_sctp_rto_min_default(shortest_timeout_ms);
  usrsctp_sysctl_set_sctp_rto_max_default(longest_timeout_ms);
  usrsctp_sysctl_set_sctp_init_rto_max_default(longest_timeout_ms);
  usrsctp_sysctl_set_sctp_init_rtx_max_default(most_retransmissions);
  usrsctp_sysctl_set_sctp_assoc_rtx_max_default(most_retransmissions);
  usrsctp_sysctl_set_sctp_path_rtx_max_default(most_retransmissions);
}

SctpStack::~SctpStack() {
  // A closed socket may be waiting for a timer to free it. There is no need to wait in earnest.
  constexpr int attempts = 100;
  for (int i = 0; i < attempts; ++i) {
    if (usrsctp_finish() == 0) {
      usrsctp().running = false;
      usrsctp().slots.clear();
      return;
    }
    usrsctp_handle_timers(shortest_timeout_ms);
  }
}

void* SctpStack::attach(User& user) {
  auto& slots = usrsctp().slots;
  if (const auto slot = std::ranges::find(slots, nullptr); slot != slots.end()) {
    *slot = &user;
    return static_cast<void*>(&*slot);
  }
  void* address = static_cast<void*>(&slots.emplace_back(&user));
  usrsctp_register_address(address);
  return address;
}

void SctpStack::detach(void* address) { *static_cast<User**>(address) = nullptr; }

void SctpStack::wake() {
  usrsctp().quiet = {};
  if (timer_.running()) return;
  last_tick_ = Clock::now();
  timer_.start(tick_interval, [this] { tick(); });
}

void SctpStack::tick() {
  const auto elapsed = std::chrono::floor<std::chrono::milliseconds>(Clock::now() - last_tick_);
  last_tick_ += elapsed;
  usrsctp().quiet += elapsed;
  usrsctp_handle_timers(static_cast<std::uint32_t>(elapsed.count()));
  for (User* user : usrsctp().slots) {
    if (user != nullptr) user->on_sctp_tick();
  }
  if (usrsctp().quiet < quiet_limit) timer_.start(tick_interval, [this] { tick(); });
}

}  // namespace deskproto::server::webrtc
