#include "reference_server/desktop/x11_desktop.hpp"

#include <algorithm>
#include <utility>

#include "reference_server/desktop/capture/capture.hpp"
#include "reference_server/desktop/input/input.hpp"
#include "support/failure.hpp"
#include "support/memory.hpp"
#include "support/printable.hpp"
#include "support/wakeup.hpp"

namespace deskproto::desktop {
namespace {

/// Every watcher hears of each notice, so a flood of moves would cost as much again for each
/// viewer.
bool supersedes(const Notice& later, const Notice& earlier) {
  const auto* first = std::get_if<notice::PointerMoved>(&earlier);
  const auto* second = std::get_if<notice::PointerMoved>(&later);
  return first != nullptr && second != nullptr && first->mover == second->mover;
}

/// Lives on the loop's thread. It passes requests to the capture and input threads, and keeps the
/// latest of what they report.
class X11Desktop final : public Desktop {
 public:
  X11Desktop(EventLoop& loop, X11Options options)
      : options_{std::move(options)},
        wakeup_{loop, [this] { deliver_notices(); }},
        capture_{options_.display, options_.framerate, notifier()},
        input_{options_.display, options_.clipboard_limit, notifier()} {
    deliver_notices();
    if (!frame_) {
      throw Failure{fmt::format("cannot capture X display {}; see its log, and the memory left",
                                printable(options_.display))};
    }
    capture_.start();
    input_.start();
  }

  void watch(Watcher& watcher) override {
    if (std::ranges::count(watchers_, &watcher) == 0) watchers_.push_back(&watcher);
    input_.set_watched(true);
  }

  void unwatch(Watcher& watcher) override {
    // The gap is closed later, since `tell` may be going through the list.
    std::ranges::replace(watchers_, &watcher, nullptr);
    if (watcher_count() > 0) return;
    capture_.cancel_request();
    input_.set_watched(false);
  }

  std::unique_ptr<Controller> make_controller() override {
    return std::make_unique<Hands>(*this, ++last_controller_);
  }

  proto::Size size() const override { return size_; }
  std::shared_ptr<const Monitors> monitors() const override { return monitors_; }
  std::shared_ptr<const Frame> frame() const override { return frame_; }
  void release_frame() override {
    if (watcher_count() == 1) frame_.reset();
  }
  void request_frame() override {
    if (watcher_count() > 0) capture_.request_frame();
  }
  std::uint64_t refresh() override { return capture_.refresh(); }

  std::shared_ptr<const Cursor> cursor() const override { return cursor_; }
  proto::Point pointer() const override { return on_screen(pointer_); }
  Leds leds() const override { return leds_; }
  std::shared_ptr<const std::string> clipboard() const override { return clipboard_; }

 private:
  class Hands final : public Controller {
   public:
    Hands(X11Desktop& desktop, std::uint64_t id)
        : desktop_{desktop}, sender_{std::make_shared<Sender>(id)} {}
    ~Hands() override { send(command::Leave{}); }

    std::uint64_t id() const override { return sender_->id; }
    void key(std::uint32_t keysym, bool down) override { send(command::Key{{keysym, 0}, down}); }
    void scancode(std::uint32_t xt_code, std::uint32_t keysym, bool down) override {
      send(command::Key{{keysym, xt_code}, down});
    }
    void pointer(proto::Point position, std::uint16_t buttons) override {
      send(command::Point{desktop_.on_screen(position), buttons});
    }
    void set_clipboard(std::string utf8) override { send(command::Copy{std::move(utf8)}); }
    std::uint64_t resize(proto::Size size, Monitors monitors) override {
      return last_resize_ = desktop_.capture_.resize(size, std::move(monitors));
    }
    bool holding() const override { return sender_->backlog > 0 || sender_->holding; }
    void suspend() override { send(command::Suspend{}); }
    bool congested() const override {
      return desktop_.input_.congested(*sender_) || desktop_.capture_.far_from(last_resize_);
    }

   private:
    void send(Action action) { desktop_.input_.send({sender_, std::move(action)}); }

    X11Desktop& desktop_;
    std::shared_ptr<Sender> sender_;
    std::uint64_t last_resize_ = 0;
  };

  Notify notifier() {
    return [this](Notice notice) {
      if (notices_.put(std::move(notice))) wakeup_.signal();
    };
  }

  std::ptrdiff_t watcher_count() const {
    return std::ranges::count_if(watchers_, [](const Watcher* watcher) { return watcher; });
  }

  proto::Point on_screen(proto::Point position) const {
    return {std::clamp(position.x, 0, size_.width - 1),
            std::clamp(position.y, 0, size_.height - 1)};
  }

  void deliver_notices() {
    notices_.take(batch_);
    for (Notice& notice : batch_) {
      if (&notice != &batch_.back() && supersedes(*std::next(&notice), notice)) continue;
      std::erase(watchers_, nullptr);
      std::visit([this](auto& content) { apply(content); }, notice);
    }
    batch_.clear();
  }

  template <class Callback, class... Arguments>
  void tell(Callback callback, const Arguments&... arguments) {
    // A callback can add watchers, which have seen the new state already.
    const std::size_t count = watchers_.size();
    for (std::size_t index = 0; index < count; ++index) {
      Watcher* const watcher = watchers_[index];
      if (watcher != nullptr)
        if_memory_allows("a viewer", [&] { (watcher->*callback)(arguments...); });
    }
  }

  void apply(notice::NewFrame& news) {
    frame_ = std::move(news.frame);
    size_ = frame_->pixels.size();
    monitors_ = std::move(news.monitors);
    if (news.resize_ticket) {
      tell(&Watcher::on_resize_outcome, *news.resize_ticket, ResizeOutcome::done);
    }
    tell(&Watcher::on_frame, news.change);
  }
  void apply(notice::Refreshed& news) {
    frame_ = std::move(news.frame);
    tell(&Watcher::on_refreshed, news.ticket);
  }
  void apply(notice::NotResized news) {
    tell(&Watcher::on_resize_outcome, news.ticket, news.outcome);
  }
  void apply(notice::CursorShape& news) {
    cursor_ = std::move(news.cursor);
    tell(&Watcher::on_cursor_shape);
  }
  void apply(notice::PointerMoved news) {
    pointer_ = news.position;
    tell(&Watcher::on_pointer_moved, news.mover);
  }
  void apply(Leds leds) {
    leds_ = leds;
    tell(&Watcher::on_leds);
  }
  void apply(notice::Bell /*news*/) { tell(&Watcher::on_bell); }
  void apply(notice::Clipboard& news) {
    clipboard_ = std::move(news.text);
    if (clipboard_) tell(&Watcher::on_clipboard, news.owner);
  }
  void apply(const notice::Lost& news) {
    if (const auto on_lost = std::exchange(options_.on_lost, nullptr)) on_lost(news.reason);
  }

  X11Options options_;
  std::vector<Watcher*> watchers_;
  std::uint64_t last_controller_ = 0;
  proto::Size size_;
  std::shared_ptr<const Monitors> monitors_;
  std::shared_ptr<const Frame> frame_;
  std::shared_ptr<const Cursor> cursor_ = std::make_shared<Cursor>();
  proto::Point pointer_;
  Leds leds_;
  std::shared_ptr<const std::string> clipboard_;

  Mailbox<Notice> notices_;
  std::vector<Notice> batch_;
  Wakeup wakeup_;
  Capture capture_;
  Input input_;
};

}  // namespace

std::unique_ptr<Desktop> open_x11_desktop(EventLoop& loop, X11Options options) {
  if (options.framerate < 1) {
    throw Failure{fmt::format("the frame rate must be 1 or more, not {}", options.framerate)};
  }
  return std::make_unique<X11Desktop>(loop, std::move(options));
}

}  // namespace deskproto::desktop
