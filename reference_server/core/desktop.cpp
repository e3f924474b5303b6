#include "reference_server/core/desktop.hpp"

#include <algorithm>
#include <utility>

#include "reference_server/screen/capture.hpp"
#include "support/failure.hpp"
#include "support/memory.hpp"
#include "support/printable.hpp"

namespace deskproto::server::core {
namespace {

namespace command = screen::command;

/// Every watcher hears of each notice, so a flood of moves would cost as much again for each
/// viewer.
bool supersedes(const screen::Notice& later, const screen::Notice& earlier) {
  const auto* first = std::get_if<screen::notice::PointerMoved>(&earlier);
  const auto* second = std::get_if<screen::notice::PointerMoved>(&later);
  return first != nullptr && second != nullptr && first->mover == second->mover;
}

}  // namespace

Controller::Controller(Desktop& desktop)
    : desktop_{desktop}, sender_{std::make_shared<screen::Sender>(++desktop.last_controller_)} {}

Controller::~Controller() { send(command::Leave{}); }

void Controller::key(screen::KeyName name, bool down) { send(command::Key{name, down}); }

void Controller::pointer(proto::Point position, std::uint16_t buttons) {
  send(command::Point{desktop_.on_screen(position), buttons});
}

void Controller::set_clipboard(std::string utf8) { send(command::Copy{std::move(utf8)}); }

void Controller::suspend() { send(command::Suspend{}); }

std::optional<std::uint64_t> Controller::resize(proto::Size size, screen::Monitors monitors) {
  if (!desktop_.capabilities().resize) return std::nullopt;
  return last_resize_ = desktop_.backend_->capture().resize(size, std::move(monitors));
}

bool Controller::congested() const {
  screen::Backend& backend = *desktop_.backend_;
  return backend.input().congested(*sender_) || backend.capture().far_from(last_resize_);
}

void Controller::send(screen::Action action) {
  const screen::Capabilities& can = desktop_.capabilities();
  if (std::holds_alternative<command::Copy>(action) ? can.clipboard : can.input) {
    desktop_.backend_->input().send({sender_, std::move(action)});
  }
}

Desktop::Desktop(EventLoop& loop, const screen::OpenBackend& open, Lost on_lost)
    : on_lost_{std::move(on_lost)},
      wakeup_{loop, [this] { deliver_notices(); }},
      backend_{open([this](screen::Notice notice) {
        if (notices_.put(std::move(notice))) wakeup_.signal();
      })},
      capabilities_{backend_->capabilities()} {
  deliver_notices();
  if (!frame_) {
    throw Failure{fmt::format("cannot capture {}; see its log, and the memory left",
                              printable(backend_->capture().name()))};
  }
  backend_->start();
}

void Desktop::watch(Watcher& watcher) {
  if (std::ranges::count(watchers_, &watcher) == 0) watchers_.push_back(&watcher);
  backend_->input().set_watched(true);
}

void Desktop::unwatch(Watcher& watcher) {
  // The gap is closed later, since `tell` may be going through the list.
  std::ranges::replace(watchers_, &watcher, nullptr);
  if (watcher_count() > 0) return;
  backend_->capture().cancel_request();
  backend_->input().set_watched(false);
}

void Desktop::release_frame() {
  if (watcher_count() == 1) frame_.reset();
}

void Desktop::request_frame() {
  if (watcher_count() > 0) backend_->capture().request_frame();
}

std::uint64_t Desktop::refresh() { return backend_->capture().refresh(); }

std::ptrdiff_t Desktop::watcher_count() const {
  return std::ranges::count_if(watchers_, [](const Watcher* watcher) { return watcher; });
}

proto::Point Desktop::on_screen(proto::Point position) const {
  return {std::clamp(position.x, 0, size_.width - 1), std::clamp(position.y, 0, size_.height - 1)};
}

void Desktop::deliver_notices() {
  notices_.take(batch_);
  for (screen::Notice& notice : batch_) {
    if (&notice != &batch_.back() && supersedes(*std::next(&notice), notice)) continue;
    std::erase(watchers_, nullptr);
    std::visit([this](auto& content) { apply(content); }, notice);
  }
  batch_.clear();
}

template <class Callback, class... Arguments>
void Desktop::tell(Callback callback, const Arguments&... arguments) {
  // A callback can add watchers, which have seen the new state already.
  const std::size_t count = watchers_.size();
  for (std::size_t index = 0; index < count; ++index) {
    Watcher* const watcher = watchers_[index];
    if (watcher != nullptr)
      if_memory_allows("a viewer", [&] { (watcher->*callback)(arguments...); });
  }
}

void Desktop::apply(screen::notice::NewFrame& news) {
  frame_ = std::move(news.frame);
  size_ = frame_->pixels.size();
  monitors_ = std::move(news.monitors);
  if (news.resize_ticket) {
    tell(&Watcher::on_resize_outcome, *news.resize_ticket, screen::ResizeOutcome::done);
  }
  tell(&Watcher::on_frame, news.change);
}

void Desktop::apply(screen::notice::Refreshed& news) {
  frame_ = std::move(news.frame);
  tell(&Watcher::on_refreshed, news.ticket);
}

void Desktop::apply(screen::notice::NotResized news) {
  tell(&Watcher::on_resize_outcome, news.ticket, news.outcome);
}

void Desktop::apply(screen::notice::CursorShape& news) {
  if (capabilities_.cursor_in_frames) return;
  cursor_ = std::move(news.cursor);
  tell(&Watcher::on_cursor_shape);
}

void Desktop::apply(screen::notice::PointerMoved news) {
  pointer_ = news.position;
  tell(&Watcher::on_pointer_moved, news.mover);
}

void Desktop::apply(screen::Leds leds) {
  leds_ = leds;
  tell(&Watcher::on_leds);
}

void Desktop::apply(screen::notice::Bell /*news*/) { tell(&Watcher::on_bell); }

void Desktop::apply(screen::notice::Clipboard& news) {
  clipboard_ = std::move(news.text);
  if (clipboard_) tell(&Watcher::on_clipboard, news.owner);
}

void Desktop::apply(const screen::notice::Lost& news) {
  if (const auto on_lost = std::exchange(on_lost_, nullptr)) on_lost(news.reason);
}

}  // namespace deskproto::server::core
