#include "reference_server/protocols/selkies/viewer.hpp"

#include <fmt/format.h>

#include <utility>

#include "reference_server/protocols/selkies/json.hpp"
#include "support/log.hpp"

namespace deskproto::server::selkies {
namespace {

using namespace std::chrono_literals;

constexpr unsigned ticks_between_pings = 5;

}  // namespace

proto::Point pointer_in(proto::Size stream, const core::Desktop& desktop) {
  const proto::Size screen = desktop.size();
  const proto::Point pointer = desktop.pointer();
  return {pointer.x * stream.width / screen.width, pointer.y * stream.height / screen.height};
}

Viewer::Viewer(Shared& shared, Link& link, Codec codec)
    : shared_{shared},
      link_{link},
      video_{shared, link.tally(), codec, [this] { pump(); }},
      seat_{shared.services, link},
      input_{desktop(), seat_},
      clipboard_{desktop(), seat_},
      tick_timer_{shared_.services.loop},
      screen_{desktop().size()},
      resizable_{seat_.may_resize()} {}

Viewer::~Viewer() { desktop().unwatch(*this); }

void Viewer::start() {
  desktop().watch(*this);
  owe_greeting();
  tick_timer_.start(1s, [this] { tick(); });
  greet();
  pump();
}

void Viewer::on_message(proto::selkies::RawMessage raw) {
  if (const proto::Result<void> status = receive(raw); !status)
    link_.skip(raw, explain(status.error()));
  pump();
  on_input();
}

void Viewer::play_sound(bool wanted) {
  if (!wanted) return sound_.reset();
  if (has_sound() && !sound_) sound_.emplace(*shared_.services.sound, [this] { pump(); });
}

void Viewer::set_clipboard(const proto::selkies::Base64& whole) {
  clipboard_.start();
  append_to_clipboard(whole);
  clipboard_.finish();
}

void Viewer::append_to_clipboard(const proto::selkies::Base64& chunk) {
  static_cast<void>(chunk.decode(clipboard_.extend(chunk.size())));
}

void Viewer::resize(proto::Size size) {
  resize_ticket_ = seat_.resize(size);
  if (!resize_ticket_) video_.restart();
}

void Viewer::on_resize_outcome(std::uint64_t ticket, screen::ResizeOutcome outcome) {
  if (ticket != resize_ticket_) return;
  // Upstream's client assumes the size that it asked for until it is told another.
  video_.restart();
  if (outcome == screen::ResizeOutcome::done) return;
  log::info("{}: the display cannot take the size that was asked for", link_.name());
  if (outcome == screen::ResizeOutcome::unsupported && std::exchange(resizable_, false)) {
    owed_.config = true;
  }
  pump();
}

void Viewer::pong(proto::selkies::Decimal timestamp) {
  if (const auto round_trip = meter_.pong(timestamp)) {
    video_.pacer().set_round_trip(*round_trip);
    owed_.latency = true;
  }
}

void Viewer::on_frame(const screen::Change& change) {
  const proto::Size screen = desktop().size();
  if (std::exchange(screen_, screen) != screen) owed_.config = true;
  video_.on_frame(change);
  pump();
}

void Viewer::on_refreshed(std::uint64_t ticket) {
  video_.on_refreshed(ticket);
  pump();
}

void Viewer::on_cursor_shape() {
  owed_.cursor_shape = true;
  pump();
}

void Viewer::on_pointer_moved(std::uint64_t mover) {
  input_.on_pointer_moved(mover);
  owed_.position = true;
  pump();
}

void Viewer::on_clipboard(std::uint64_t owner) {
  outgoing_clipboard_.offer(clipboard_.withholds(owner) ? nullptr : clipboard_.text());
  pump();
}

void Viewer::tick() {
  tick_timer_.start(1s, [this] { tick(); });
  meter_.tick(totals());
  owed_.statistics = true;
  if (++ticks_ % ticks_between_pings == 0) owed_.ping = true;
  on_tick();
  pump();
}

void Viewer::pump() {
  while (sound_ && takes_sound()) {
    const auto packet = sound_->next();
    if (!packet) break;
    send_sound(*packet);
  }
  if (sound_) link_.tally().dropped_sound += sound_->take_dropped();
  const EncodedFrame* frame = video_.take_frame();
  if (frame != nullptr) {
    if (!frame->failure.empty()) return link_.fail(frame->failure);
    for (const EncodedFrame::Part& part : frame->parts) send_picture(*frame, part);
    link_.sent_bulk(frame->bytes.size());
  }
  const bool video_has_room = takes_video() && link_.has_turn();
  if (link_.clear()) send_owed();
  if (video_has_room) video_.work(link_.rate());
  // On a far link the clipboard gets the turns that video leaves, and one chunk after each frame.
  const auto has_turn = [this] { return link_.has_turn() && !(link_.rate() && video_.busy()); };
  for (bool is_owed = frame != nullptr; link_.clear() && (is_owed || has_turn()); is_owed = false) {
    const auto message = outgoing_clipboard_.next();
    if (!message) break;
    const std::uint64_t before = link_.bytes_sent();
    send_common(*message);
    link_.sent_bulk(static_cast<std::size_t>(link_.bytes_sent() - before));
  }
}

void Viewer::send_owed() {
  send_replies();
  const Owed owed = std::exchange(owed_, {});
  const proto::Size before = video_.size();
  if (const auto size = video_.take_size()) send_size(*size);
  const proto::Size stream = video_.size();
  if (owed.config)
    send_config(ui_config_json(
        settings(), {has_sound(), resizable_, link_.rights != core::Rights::full}, screen_));
  if (owed.cursor_shape || owed.position || stream != before) {
    send_cursor(*desktop().cursor(), pointer_in(stream, desktop()), owed.cursor_shape);
  }
  if (owed.latency) send_latency(meter_.latency_ms());
  if (owed.ping) send_common(proto::selkies::Ping{meter_.ping()});
  if (owed.statistics) send_statistics();
}

void Viewer::send_statistics() {
  const Statistics now = meter_.read(totals());
  fmt::memory_buffer json;
  fmt::format_to(
      std::back_inserter(json),
      R"({{"fps":{:.1f},"bandwidth":{},"latency":{},"clients":{},"cpu_percent":{:.1f},"mem_used":{}}})",
      now.frames_per_second, now.bits_per_second, now.latency_ms, shared_.videos.size(),
      now.cpu_percent, now.resident_bytes);
  send_common(proto::selkies::Stats{std::string_view{json.data(), json.size()}});
  send_bitrate(static_cast<std::uint32_t>(now.bits_per_second / 1000));
}

}  // namespace deskproto::server::selkies
