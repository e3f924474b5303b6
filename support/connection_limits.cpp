#include "support/connection_limits.hpp"

#include <utility>

namespace deskproto {

ConnectionLimits::Ticket::Ticket(ConnectionLimits& limits) : limits_{limits}, timer_{limits.loop_} {
  ++limits_.connections_;
  limits_.logging_in_.push_back(this);
  timer_.start(limits_.settings_.login_time, [this] { drop("the login took too long"); });
}

ConnectionLimits::Ticket::~Ticket() { release(); }

void ConnectionLimits::Ticket::logged_in() {
  if (stage_ != Stage::logging_in) return;
  stage_ = Stage::logged_in;
  limits_.logging_in_.remove(this);
  timer_.cancel();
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
