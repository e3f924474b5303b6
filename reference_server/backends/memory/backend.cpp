#include "reference_server/backends/memory/backend.hpp"

namespace deskproto::server::memory {
namespace {

namespace command = screen::command;

constexpr std::size_t most_waiting_commands = 64;

}  // namespace

Backend::Backend(EventLoop& loop, const Options& options, screen::Notify notify)
    : capabilities_{options.capabilities},
      notify_{std::move(notify)},
      capture_{*this, options.framerate, notify_},
      wakeup_{loop, [this] { work(); }},
      timer_{loop} {
  set_size(options.size);
  capture_.take_first_frame();
}

void Backend::draw(proto::PictureView picture, proto::Point at) {
  const proto::Rect area =
      intersection(proto::Rect::of(picture.size(), at), proto::Rect::of(size_));
  screen::copy_pixels(picture.crop(screen::source_of(area, at)),
                      proto::MutablePictureView{pixels_.data(), size_}.crop(area));
  damage_.push_back(area);
  capture_.on_damage();
  wake();
}

void Backend::set_size(proto::Size size) {
  const std::vector<proto::Pixel> old =
      std::exchange(pixels_, std::vector<proto::Pixel>(size.area()));
  draw({old.data(), std::exchange(size_, size)});
  monitors_ = std::make_shared<screen::Monitors>(1, screen::Monitor{.area = proto::Rect::of(size)});
  capture_.on_layout_change();
}

void Backend::set_cursor(screen::Cursor cursor) {
  notify_(screen::notice::CursorShape{std::make_shared<screen::Cursor>(std::move(cursor))});
}

void Backend::stall(bool stalled) {
  stalled_ = stalled;
  wake();
}

void Backend::work() {
  if (!stalled_) {
    for (const screen::Command& command : waiting_) carry_out(command);
    waiting_.clear();
  }
  if (const screen::Deadline due = capture_.work()) {
    timer_.start(*due - Clock::now(), [this] { work(); });
  }
}

std::optional<proto::Size> Backend::take_damage(std::vector<proto::Rect>& areas) {
  areas.insert(areas.end(), damage_.begin(), damage_.end());
  damage_.clear();
  return size_;
}

std::shared_ptr<const screen::Monitors> Backend::monitors(proto::Size /*size*/,
                                                          const screen::Monitors& /*wanted*/) {
  return monitors_;
}

bool Backend::read(const screen::Bands& areas, screen::FrameBuffer& target) {
  ++reads_;
  areas.for_each([&](proto::Rect area) {
    screen::copy_pixels(picture().crop(area), target.pixels.crop(area));
  });
  return true;
}

screen::ResizeOutcome Backend::resize(proto::Size size, const screen::Monitors& monitors) {
  set_size(size);
  if (!monitors.empty()) monitors_ = std::make_shared<screen::Monitors>(monitors);
  return screen::ResizeOutcome::done;
}

void Backend::send(screen::Command command) {
  ++command.sender->backlog;
  waiting_.push_back(std::move(command));
  wake();
}

bool Backend::congested(const screen::Sender& sender) const {
  return sender.backlog > most_waiting_commands;
}

void Backend::carry_out(const screen::Command& command) {
  screen::Sender& sender = *command.sender;
  Held& held = held_[sender.id];
  if (const auto* key = std::get_if<command::Key>(&command.action)) {
    const Key released{key->name.keysym, key->name.xt_code, false};
    std::erase(held.keys, released);
    if (key->down) held.keys.push_back(released);
    keys_.push_back({released.keysym, released.xt_code, key->down});
  } else if (const auto* point = std::get_if<command::Point>(&command.action)) {
    pointer_ = point->position;
    held.buttons = point->buttons;
    buttons_seen_ |= point->buttons;
    notify_(screen::notice::PointerMoved{pointer_, sender.id});
  } else if (const auto* copied = std::get_if<command::Copy>(&command.action)) {
    set_clipboard(copied->utf8, sender.id);
  } else {
    keys_.insert(keys_.end(), held.keys.begin(), held.keys.end());
    held = {};
  }
  sender.holding = !held.keys.empty() || held.buttons != 0;
  if (!sender.holding) held_.erase(sender.id);
  --sender.backlog;
}

void Backend::set_clipboard(std::string utf8, std::uint64_t owner) {
  clipboard_ = std::make_shared<std::string>(std::move(utf8));
  notify_(screen::notice::Clipboard{clipboard_, owner});
}

}  // namespace deskproto::server::memory
