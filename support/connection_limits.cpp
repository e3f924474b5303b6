#include "support/connection_limits.hpp"

#include <utility>

#include "support/memory.hpp"

namespace deskproto {
namespace {

/// For unfinished logins, a thread's stack, and the small needs of everything else.
constexpr std::size_t spare_memory = 16 * 1024 * 1024;

}  // namespace

ConnectionLimits::Ticket::Ticket(ConnectionLimits& limits) : limits_{limits}, timer_{limits.loop_} {
  ++limits_.connections_;
  limits_.logging_in_.push_back(this);
  timer_.start(limits_.settings_.login_time, [this] { drop("the login took too long"); });
}

ConnectionLimits::Ticket::~Ticket() { release(); }

bool ConnectionLimits::Ticket::logged_in(std::size_t memory) {
  if (stage_ != Stage::logging_in) return true;
  // The earlier viewers count in full, since each may yet need all that it was promised.
  const std::uint64_t needed = limits_.promised_memory_ + memory + spare_memory;
  if (!std::in_range<std::size_t>(needed) ||
      !memory_has_room_for(static_cast<std::size_t>(needed))) {
    return false;
  }
  memory_ = memory;
  limits_.promised_memory_ += memory;
  stage_ = Stage::logged_in;
  limits_.logging_in_.remove(this);
  timer_.cancel();
  return true;
}

void ConnectionLimits::Ticket::drop(std::string_view reason) {
  release();
  timer_.start({}, [this, reason] {
    if (const Dropped dropped = std::exchange(dropped_, nullptr)) dropped(reason);
  });
}

void ConnectionLimits::Ticket::release() {
  if (std::exchange(stage_, Stage::dropped) == Stage::dropped) return;
  --limits_.connections_;
  limits_.promised_memory_ -= memory_;
  limits_.logging_in_.remove(this);
}

std::unique_ptr<Ticket> ConnectionLimits::admit() {
  if (connections_ >= settings_.connections || logging_in_.size() >= settings_.unfinished_logins) {
    if (logging_in_.empty()) return nullptr;
    logging_in_.front()->drop("too many connections, and this was the oldest unfinished login");
  }
  return std::make_unique<Ticket>(*this);
}

}  // namespace deskproto
