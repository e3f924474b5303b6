#include "conformance/captures/selection.hpp"

#include <fmt/format.h>

#include "support/printable.hpp"

namespace deskproto::captures {

std::string remark_on_choice(const CaptureFile& file, std::size_t sessions, unsigned chosen) {
  return fmt::format("{} has {} sessions; this is connection {}, and --connection picks another",
                     file.name(), sessions, chosen);
}

void Selection::read(CaptureFile& file) {
  const std::optional<unsigned> wanted = chosen_;
  const Summary summary = read_capture(file, *this);
  if (!summary.fault.empty()) {
    fault_ = summary.fault;
    broken_ = true;
  } else if (!found_) {
    require_connection(file, summary, wanted);
    fault_ = fmt::format("{} has no session to use: {}", file.name(),
                         fault_.empty()
                             ? "the handshake did not finish; `deskproto dump` shows how far it got"
                             : fault_);
  }
  if (!wanted && sessions_ > 1) remark_ = remark_on_choice(file, sessions_, *chosen_);
}

bool Selection::may_choose(const Origin& origin) const {
  return chosen_.value_or(origin.connection.number) == origin.connection.number;
}

void Selection::note_fault(const Origin& origin, std::string_view text) {
  if (!fault_.empty()) return;
  fault_ = fmt::format("connection {}, at {:.3f} s: {}", origin.connection.number,
                       origin.time.count(), text);
}

bool Selection::admit(const Origin& origin, bool starts_session) {
  if (starts_session) ++sessions_;
  if (!may_choose(origin)) return false;
  greeted_ = true;
  if (starts_session) {
    chosen_ = origin.connection.number;
    found_ = true;
    broken_ = false;
    fault_.clear();
    on_session();
  }
  return true;
}

bool Selection::admit_salvage(const Origin& origin) {
  if (!may_choose(origin)) return false;
  if (!salvaged_) salvaged_ = origin.connection.number;
  return found_ || salvaged_ == origin.connection.number;
}

void Selection::on_selkies(const Origin& origin, const SelkiesMessage& message, bool is_first) {
  if (admit(origin, is_first)) on_message(origin, message);
}

void Selection::on_rdp(const Origin& origin, const RdpMessage& message, bool starts_session) {
  if (admit(origin, starts_session) && found_) on_rdp_message(origin, message);
}

void Selection::on_rfb(const Origin& origin, const proto::rfb::Event& event,
                       proto::rfb::Observer& observer) {
  if (!admit(origin, std::holds_alternative<proto::rfb::ServerInit>(event))) return;
  if (found_) {
    on_event(origin, event, observer);
  } else if (observer.conversation().stage() == proto::rfb::Stage::refused) {
    const auto* refusal = std::get_if<proto::rfb::FailureReason>(&event);
    note_fault(origin,
               fmt::format("the server turned the client down ({}); capture a login that "
                           "succeeds",
                           refusal ? printable(refusal->reason.view()) : "no reason given"));
  }
}

void Selection::on_notice(const Origin& origin, const Notice& notice) {
  const bool harmless =
      notice.kind == Notice::Kind::closed || notice.kind == Notice::Kind::resumed ||
      notice.kind == Notice::Kind::departure || notice.kind == Notice::Kind::violation;
  if (harmless || !may_choose(origin)) return;
  note_fault(origin, notice.text);
  unreadable_ |= notice.kind == Notice::Kind::unreadable;
  broken_ |= notice.is_fault();
}

}  // namespace deskproto::captures
