#include "reference_server/protocols/rdp/presenter.hpp"

#include <array>
#include <utility>

#include "proto/rdp/bitmap.hpp"
#include "reference_server/screen/cursor.hpp"
#include "support/log.hpp"

namespace deskproto::server::rdp {
namespace {

/// After so many updates, other connections have their turn.
constexpr int updates_per_turn = 16;
constexpr std::size_t most_damage_parts = 1024;

}  // namespace

Presenter::Presenter(const core::Services& services, Link& link)
    : desktop_{services.desktop},
      workers_{services.workers},
      link_{link},
      frames_{services, link.tally()},
      turn_timer_{services.loop} {
  batch_->on_encoded = [this] {
    encoding_ = false;
    pump();
  };
  desktop_.watch(*this);
}

Presenter::~Presenter() {
  batch_->on_encoded = nullptr;
  desktop_.unwatch(*this);
}

void Presenter::receive(const proto::rdp::Event& event) {
  const proto::Rect screen = proto::Rect::of(link_.conversation().size());
  proto::match(
      event,
      [&](const proto::rdp::Activated& /*activated*/) {
        spoil(screen);
        cursor_owed_ = true;
      },
      [&](const proto::rdp::RefreshRect& refresh) {
        for (const proto::rdp::Bounds area : refresh.areas) spoil(area.rect());
      },
      [&](const proto::rdp::SuppressOutput& output) {
        if (std::exchange(suppressed_, !output.wants_updates) && !suppressed_) spoil(screen);
      });
}

void Presenter::spoil(const screen::Region& area) {
  damage_ |= area;
  if (damage_.count() > most_damage_parts) damage_ = damage_.bounds();
}

void Presenter::on_frame(const screen::Change& change) {
  frames_.on_frame();
  spoil(change.changed);
  if (change.move) spoil(change.move->destination);
  pump();
}

void Presenter::on_refreshed(std::uint64_t ticket) {
  if (frames_.on_refreshed(ticket)) pump();
}

void Presenter::on_cursor_shape() {
  cursor_owed_ = true;
  pump();
}

void Presenter::pump() {
  if (encoding_ || !link_.clear() || !link_.session().running() || follow_resize()) return;
  if (std::exchange(cursor_owed_, false)) send_cursor();
  if (send_batch() && !suppressed_ && !frames_.refreshing()) start_batch();
}

/// True if the client has been told of a new size, and has yet to answer.
bool Presenter::follow_resize() {
  const proto::Size size = desktop_.size();
  if (std::exchange(frame_size_, size) == size || size == link_.conversation().size()) return false;
  batch_->discard();
  spoil(proto::Rect::of(link_.conversation().size()));
  if (!link_.session().resize(size)) {
    log::warn("{}: the RDP client cannot follow a resize, so it sees the top left of {}x{}",
              link_.name(), size.width, size.height);
  }
  link_.flush();
  return !link_.session().running();
}

void Presenter::send_cursor() {
  const screen::Cursor fitted =
      screen::fit_cursor(*desktop_.cursor(), proto::rdp::CursorImage::max_side);
  const bool visible = !fitted.size.empty();
  if (!visible || link_.conversation().capabilities(proto::Side::client).cursor_slots == 0) {
    return link_.send(proto::rdp::SystemCursor{visible});
  }
  std::array<std::uint8_t, proto::rdp::max_cursor_bytes> buffer{};
  link_.send(*proto::rdp::encode_cursor(fitted.picture(), fitted.hotspot, buffer));
}

/// True once the socket has taken all of it.
bool Presenter::send_batch() {
  for (int sent = 0; link_.clear(); ++sent) {
    if (batch_->empty()) return true;
    if (sent == updates_per_turn) {
      turn_timer_.start({}, [this] { pump(); });
      break;
    }
    link_.send(batch_->take());
    if (batch_->empty()) frames_.count_sent();
  }
  return false;
}

void Presenter::start_batch() {
  damage_ &= proto::Rect::of(link_.conversation().size());
  if (damage_.empty()) return frames_.request();
  if (frames_.stale()) return frames_.refresh();
  batch_->plan(frames_.take(), damage_);
  damage_.clear();
  encoding_ = true;
  workers_.submit(batch_);
  frames_.request();
}

}  // namespace deskproto::server::rdp
