#include "reference_server/protocols/rdp/presenter.hpp"

#include <array>
#include <utility>

#include "proto/rdp/bitmap.hpp"
#include "reference_server/protocols/rdp/graphics_batch.hpp"
#include "reference_server/screen/cursor.hpp"
#include "support/log.hpp"
#include "support/memory.hpp"

namespace deskproto::server::rdp {
namespace {

using namespace std::chrono_literals;
using proto::rdp::graphics::channel_name;

/// After so many parts of a frame, other connections have their turn.
constexpr int parts_per_turn = 16;
constexpr auto time_to_open_pipeline = 3s;
/// What has been lossy and unchanged for this long is made exact.
constexpr auto rest_interval = 150ms;

}  // namespace

Presenter::Presenter(const core::Services& services, Link& link, bool promises_pipeline,
                     Clock::duration round_trip)
    : services_{services},
      desktop_{services.desktop},
      link_{link},
      frames_{services, link.tally()},
      pacer_{services.loop, link.stream(), round_trip, [this] { pump(); }},
      turn_timer_{services.loop},
      rest_timer_{services.loop},
      pipeline_timer_{services.loop} {
  if (promises_pipeline) pipeline_timer_.start(time_to_open_pipeline, [this] { pump(); });
  desktop_.watch(*this);
}

Presenter::~Presenter() {
  batch_->on_encoded = nullptr;
  desktop_.unwatch(*this);
}

void Presenter::receive(const proto::rdp::Event& event) {
  proto::match(
      event,
      [&](const proto::rdp::Activated& /*activated*/) {
        damage_.restart(client_size());
        cursor_owed_ = true;
      },
      [&](const proto::rdp::RefreshRect& refresh) {
        for (const proto::rdp::Bounds area : refresh.areas) {
          damage_.spoil(intersection(area.rect(), proto::Rect::of(client_size())));
        }
      },
      [&](const proto::rdp::SuppressOutput& output) {
        if (std::exchange(suppressed_, !output.wants_updates) && !suppressed_)
          damage_.restart(client_size());
      },
      [&](const proto::rdp::ChannelData& data) {
        if (data.channel_name.view() != channel_name) return;
        if (!if_memory_allows("a client's graphics", [&] { receive_graphics(data.payload); }))
          link_.close();
      },
      [&](const proto::rdp::CloseChannel& /*notice*/) {
        if (has_pipeline() && !link_.has_channel(channel_name))
          link_.fail("the client closed the graphics pipeline");
      });
}

void Presenter::receive_graphics(const proto::Piece& piece) {
  if (!graphics_) {
    graphics_joiner_ = std::make_unique<proto::rdp::ChannelJoiner<>>();
    graphics_ = std::make_shared<GraphicsBatch>(services_.settings);
  }
  const auto message = graphics_joiner_->add(piece);
  if (message && graphics_->receive(*message, link_)) damage_.restart(client_size());
  if (batch_ == graphics_)
    pacer_.on_acknowledged(graphics_->frames_in_flight() -
                           (encoding_ && graphics_->frames_in_flight() > 0 ? 1 : 0));
}

bool Presenter::has_pipeline() const { return graphics_ && graphics_->started(); }

proto::Size Presenter::client_size() const {
  return has_pipeline() ? desktop_.size() : link_.conversation().size();
}

void Presenter::on_frame(const screen::Change& change) {
  frames_.on_frame();
  if (change.move) damage_.add_move(change.move->destination, change.move->offset);
  changes_.clear();
  change.changed.for_each([this](proto::Rect part) { changes_.push_back(part); });
  damage_.add(changes_);
  pump();
}

void Presenter::on_refreshed(std::uint64_t ticket) {
  if (frames_.on_refreshed(ticket)) pump();
}

void Presenter::on_cursor_shape() {
  cursor_owed_ = true;
  pump();
}

void Presenter::on_encoded() {
  encoding_ = false;
  damage_.sent(batch_->repair, batch_->lossy);
  pacer_.begin_frame({batch_->size(), batch_->repair.changed.area(), batch_->repair.exact.area(),
                      !batch_->lossy.empty()});
  watch_for_rest();
  pump();
}

void Presenter::watch_for_rest() {
  if (rest_timer_.running() || !damage_.is_restless()) return;
  rest_timer_.start(rest_interval, [this] {
    damage_.let_rest();
    watch_for_rest();
    pump();
  });
}

void Presenter::pump() {
  if (encoding_ || !link_.clear() || !link_.session().running() || follow_resize()) return;
  if (std::exchange(cursor_owed_, false)) send_cursor();
  if (!send_batch() || suppressed_ || frames_.refreshing()) return;
  const bool may_come = link_.conversation().opening_channels() || link_.has_channel(channel_name);
  if (!has_pipeline() && pipeline_timer_.running() && may_come) return;
  if (pacer_.has_turn() && (!has_pipeline() || !pacer_.is_near() || graphics_->has_room()))
    start_batch();
}

/// True if the client has been told of a new size, and has yet to answer. The pipeline tells it
/// with the next frame.
bool Presenter::follow_resize() {
  const proto::Size size = desktop_.size();
  if (std::exchange(frame_size_, size) == size) return false;
  damage_.restart(client_size());
  if (size == client_size()) return false;
  bitmaps_->discard();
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
    if (sent == parts_per_turn) {
      turn_timer_.start({}, [this] { pump(); });
      break;
    }
    batch_->send_part(link_);
    if (!batch_->empty()) continue;
    frames_.count_sent();
    // A client may switch the pipeline's acknowledgements off.
    if (batch_ != graphics_ || graphics_->frames_in_flight() == 0) pacer_.watch_socket();
  }
  return false;
}

void Presenter::start_batch() {
  Damage::Terms terms{
      .wanted = proto::Rect::of(client_size()),
      .may_copy =
          has_pipeline() || link_.conversation().capabilities(proto::Side::client).screen_copy,
      .may_refine = true};
  if (!damage_.pending(terms)) return frames_.request();
  if (frames_.stale()) return frames_.refresh();
  batch_ = has_pipeline() ? std::shared_ptr<Batch>{graphics_} : bitmaps_;
  const Pacer::Allowance allowed =
      pacer_.allow(damage_.changed_area(),
                   codecs::H264Encoder::suitable_kbps(client_size(), services_.settings.framerate,
                                                      services_.settings.bitrate_kbps));
  terms.most_pixels = allowed.changed_pixels;
  if (allowed.limited) terms.most_exact_pixels = allowed.exact_pixels;
  batch_->quantiser = allowed.quantiser;
  damage_.take(terms, batch_->repair);
  batch_->plan(frames_.take());
  batch_->on_encoded = [this] { on_encoded(); };
  encoding_ = true;
  services_.workers.submit(batch_);
  frames_.request();
}

}  // namespace deskproto::server::rdp
