#include "reference_server/core/login_gate.hpp"

#include <utility>

namespace deskproto::server::core {

LoginGate::LoginGate(const Services& services, StreamLink& link, std::unique_ptr<Ticket> ticket,
                     std::function<void()> on_dropped)
    : services_{services}, link_{link}, ticket_{std::move(ticket)}, timer_{services.loop} {
  ticket_->on_dropped([this, end = std::move(on_dropped)](std::string_view reason) {
    log::info("{}: dropped: {}", link_.name(), reason);
    if (!link_.closing()) ++link_.tally().refused_unfinished;
    end();
  });
}

void LoginGate::judge(bool correct, std::string_view fault, std::function<void(Verdict)> conclude) {
  const auto delay = services_.throttle.record(link_.stream().peer(), correct);
  const Verdict verdict = !delay    ? Verdict::too_many_attempts
                          : correct ? Verdict::accepted
                                    : Verdict::wrong;
  if (verdict != Verdict::accepted) {
    ++link_.tally().refused_login;
    log::warn("{}: {}", link_.name(), delay ? fault : "too many login attempts");
  }
  timer_.start(delay.value_or(Clock::duration{}), [this, verdict, tell = std::move(conclude)] {
    if (!link_.closing()) tell(verdict);
  });
}

bool LoginGate::admit(std::size_t memory, std::string_view protocol, bool is_guest,
                      std::string tab) {
  if (ticket_->logged_in(memory)) {
    link_.rights = services_.settings.rights_of(is_guest);
    entry_.emplace(services_.roster, Roster::Visitor{link_.name(), protocol, link_.rights,
                                                     std::move(tab), [this] { link_.close(); }});
    return true;
  }
  ++link_.tally().refused_full;
  link_.fail(Ticket::no_memory);
  return false;
}

}  // namespace deskproto::server::core
