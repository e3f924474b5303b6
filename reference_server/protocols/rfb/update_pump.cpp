#include "reference_server/protocols/rfb/update_pump.hpp"

#include <utility>

#include "support/log.hpp"
#include "support/memory.hpp"

namespace deskproto::server::rfb {
namespace {

using namespace std::chrono_literals;

constexpr std::size_t short_update_pixels = 192 * 1024;

proto::rfb::ResizeStatus status_of(screen::ResizeOutcome outcome) {
  if (outcome == screen::ResizeOutcome::done) return proto::rfb::ResizeStatus::done;
  return outcome == screen::ResizeOutcome::unsupported ? proto::rfb::ResizeStatus::prohibited
                                                       : proto::rfb::ResizeStatus::no_resources;
}

void log_update(const std::string& viewer, const Job& job, const proto::rfb::Update& update) {
  if (!log::enabled(log::Level::trace)) return;
  std::string encodings;
  for (const proto::rfb::NamedEncoding& known : proto::rfb::known_encodings) {
    if (update.used.contains(known.encoding)) encodings += fmt::format(" {}", known.name);
  }
  log::trace("{}: frame {}, {} bytes:{}", viewer, job.frame_number, update.bytes.size(), encodings);
}

}  // namespace

UpdatePump::UpdatePump(const core::Services& services, SharedUpdates& encoders, Link& link,
                       ViewerInput& input)
    : desktop_{services.desktop},
      encoders_{encoders},
      settings_{services.settings},
      link_{link},
      input_{input},
      frames_{services, link.tally()},
      presenter_{link.session(), state_, input, link.rights != core::Rights::full},
      timer_{services.loop} {
  look_at_desktop();
  desktop_.watch(*this);
}

UpdatePump::~UpdatePump() { desktop_.unwatch(*this); }

void UpdatePump::look_at_desktop() {
  state_.pixels = {nullptr, desktop_.size(), proto::rfb::rgb888};
  if (auto monitors = desktop_.monitors(); monitors != monitors_) {
    std::vector<proto::rfb::Screen> screens;
    for (const auto& [id, area, flags] : *monitors) screens.push_back({id, area, flags});
    state_.screens = screens_ = std::move(screens);
    monitors_ = std::move(monitors);
  }
  cursor_ = desktop_.cursor();
  state_.cursor = {cursor_->picture(), cursor_->hotspot};
  state_.pointer = desktop_.pointer();
  const screen::Leds leds = desktop_.leds();
  state_.leds = (leds.scroll_lock ? proto::rfb::LedState::scroll_lock : 0) |
                (leds.num_lock ? proto::rfb::LedState::num_lock : 0) |
                (leds.caps_lock ? proto::rfb::LedState::caps_lock : 0);
}

void UpdatePump::receive(const proto::rfb::Event& event, Clock::time_point now) {
  const auto* request = std::get_if<proto::rfb::FramebufferUpdateRequest>(&event);
  refresh_due_ |= request != nullptr && !request->incremental;
  if (std::holds_alternative<proto::rfb::ClipboardAction<proto::Side::client>>(event))
    look_at_clipboard();
  presenter_.handle(event, microseconds_of(now));
}

/// The desktop tells nobody when its clipboard has ceased to hold text.
void UpdatePump::look_at_clipboard() {
  clipboard_ = input_.clipboard().text();
  state_.clipboard = clipboard_ ? std::optional<proto::Text>{*clipboard_} : std::nullopt;
}

void UpdatePump::on_frame(const screen::Change& change) {
  frames_.on_frame();
  look_at_desktop();
  if (const auto& move = change.move) {
    presenter_.moved(move->destination,
                     {move->destination.x - move->offset.x, move->destination.y - move->offset.y});
  }
  changes_.clear();
  change.changed.for_each([this](proto::Rect part) { changes_.push_back(part); });
  presenter_.changed(changes_);
  pump();
}

void UpdatePump::on_refreshed(std::uint64_t ticket) {
  if (frames_.on_refreshed(ticket)) pump();
}

void UpdatePump::on_cursor_shape() {
  look_at_desktop();
  presenter_.cursor_changed();
  pump();
}

void UpdatePump::on_pointer_moved(std::uint64_t mover) {
  state_.pointer = desktop_.pointer();
  if (!input_.seat().is(mover)) presenter_.pointer_moved();
  pump();
}

void UpdatePump::on_leds() {
  look_at_desktop();
  pump();
}

void UpdatePump::on_bell() {
  presenter_.ring_bell();
  pump();
}

void UpdatePump::on_clipboard(std::uint64_t owner) {
  look_at_clipboard();
  presenter_.clipboard_changed(input_.clipboard().withholds(owner));
  pump();
}

void UpdatePump::on_resize_outcome(std::uint64_t ticket, screen::ResizeOutcome outcome) {
  look_at_desktop();
  if (input_.take_resize(ticket)) {
    presenter_.conclude_resize(status_of(outcome));
  } else if (outcome == screen::ResizeOutcome::done) {
    presenter_.resized_by_another_viewer();
  }
  pump();
}

void UpdatePump::pump() {
  const proto::rfb::Microseconds now = microseconds_of(Clock::now());
  if_memory_allows("a viewer's clipboard", [&] { send_messages(now); });
  if (frames_.refreshing() || !link_.clear()) return;
  const proto::rfb::Due due = presenter_.due(now);
  if (const auto time = presenter_.wake_time(); time && (time != wake_time_ || !timer_.running())) {
    wake_time_ = time;
    timer_.start((*time - now) * 1us, [this] { pump(); });
  }
  if (due == proto::rfb::Due::not_asked) return;
  if (due != proto::rfb::Due::nothing) {
    const bool needs_frame = due == proto::rfb::Due::pixels || !desktop_.frame();
    if (needs_frame && (std::exchange(refresh_due_, false) || frames_.stale()))
      return frames_.refresh();
    start_update(now);
  }
  frames_.request();
}

void UpdatePump::send_messages(proto::rfb::Microseconds now) {
  link_.flush();
  while (link_.clear()) {
    const proto::Result<proto::Bytes> trial =
        presenter_.next_messages(now, &encoders_.deflater(), {});
    if (trial.error().cause != proto::Cause::no_room) return;
    const auto buffer = std::make_shared<std::vector<std::uint8_t>>(trial.needed());
    const proto::Result<proto::Bytes> bytes =
        presenter_.next_messages(now, &encoders_.deflater(), *buffer);
    if (bytes) link_.stream().write(*bytes, buffer);
  }
}

void UpdatePump::start_update(proto::rfb::Microseconds now) {
  const proto::Size size = desktop_.size();
  // Asking whether there is an encoder makes one, so it waits for a viewer that wants it.
  const bool can_make_video =
      link_.conversation().preferences().allows(proto::rfb::Encoding::open_h264) &&
      !video_failed_ && codecs::H264Encoder::available() && codecs::H264Encoder::supports(size);
  job_.plan = *presenter_.plan(now, {keep_short_ ? short_update_pixels : SIZE_MAX, can_make_video});
  // An update that only tells of a layout leaves the frame waiting.
  auto frame = job_.plan.notices.layouts.empty() ? frames_.take() : desktop_.frame();
  job_.frame_number = frame->number;
  job_.cursor = cursor_;
  if (job_.plan.video && (!video_ || video_->size != size)) {
    video_ = std::make_shared<VideoStream>(
        VideoStream{size, settings_.framerate, settings_.bitrate_kbps});
  }
  job_.video = job_.plan.video ? video_ : nullptr;
  encoders_.submit(job_, std::move(frame), on_encoded_);
}

void UpdatePump::finish(const std::shared_ptr<const EncodedUpdate>& encoded) {
  const bool was_video = std::exchange(job_.video, nullptr) != nullptr;
  const bool failed = !encoded->failure.empty();
  if (failed && !was_video) return link_.fail("cannot encode an update: " + encoded->failure);
  if (failed) {
    log::warn("{}: {}; using its next encoding", link_.name(), encoded->failure);
    video_failed_ = true;
    presenter_.abandon();
  }
  link_.flush();
  if (link_.closing()) return;
  if (!failed &&
      presenter_.commit(encoded->update, encoded->lossy, microseconds_of(Clock::now()))) {
    link_.stream().write(encoded->update.bytes, encoded);
    log_update(link_.name(), job_, encoded->update);
    const auto& repair = job_.plan.repair;
    if (!repair.changed.empty() || !repair.copied.empty()) frames_.count_sent();
  } else if (was_video) {
    video_.reset();
  }
  pump();
}

}  // namespace deskproto::server::rfb
