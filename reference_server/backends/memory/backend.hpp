#pragma once

#include <map>
#include <string>
#include <utility>
#include <vector>

#include "reference_server/screen/capture.hpp"
#include "support/wakeup.hpp"

namespace deskproto::server::memory {

/// A display that exists only in this process, and runs on the event loop's thread. Its owner plays
/// the applications: it draws, copies, and reads what viewers have done.
class Backend final : public screen::Backend, screen::PixelSource, screen::InputSink {
 public:
  struct Options {
    proto::Size size{640, 480};
    int framerate = 60;
    screen::Capabilities capabilities{};
  };
  struct Key {
    std::uint32_t keysym = 0;
    std::uint32_t xt_code = 0;
    bool down = false;
    friend bool operator==(const Key&, const Key&) = default;
  };

  /// The screen starts black.
  Backend(EventLoop& loop, const Options& options, screen::Notify notify);

  void draw(proto::PictureView picture, proto::Point at = {});
  /// What still fits is kept.
  void set_size(proto::Size size);
  void set_cursor(screen::Cursor cursor);
  void copy(std::string utf8) { set_clipboard(std::move(utf8), 0); }
  /// While stalled it carries out no input, like a display that is busy.
  void stall(bool stalled);

  proto::PictureView picture() const { return {pixels_.data(), size_}; }
  /// Every press and release so far.
  const std::vector<Key>& keys() const { return keys_; }
  proto::Point pointer() const { return pointer_; }
  /// Every button that has been down so far.
  std::uint16_t buttons_seen() const { return buttons_seen_; }
  const std::string& clipboard() const { return *clipboard_; }
  /// Whether any viewer holds a key or a button.
  bool anything_held() const { return !held_.empty(); }
  /// How often the screen has been read.
  std::uint64_t reads() const { return reads_; }

 private:
  struct Held {
    std::vector<Key> keys;
    std::uint16_t buttons = 0;
  };

  screen::Capabilities capabilities() const override { return capabilities_; }
  screen::Description describe() const override { return {"memory", name()}; }
  screen::Capture& capture() override { return capture_; }
  screen::InputSink& input() override { return *this; }

  std::string name() const override { return "the screen in memory"; }
  void wake() override { wakeup_.signal(); }
  std::optional<proto::Size> take_damage(std::vector<proto::Rect>& areas) override;
  std::shared_ptr<const screen::Monitors> monitors(proto::Size size,
                                                   const screen::Monitors& wanted) override;
  bool read(const screen::Bands& areas, screen::FrameBuffer& target) override;
  screen::ResizeOutcome resize(proto::Size size, const screen::Monitors& monitors) override;

  void send(screen::Command command) override;
  bool congested(const screen::Sender& sender) const override;
  void set_watched(bool /*watched*/) override {}

  void work();
  void carry_out(const screen::Command& command);
  void set_clipboard(std::string utf8, std::uint64_t owner);

  screen::Capabilities capabilities_;
  screen::Notify notify_;
  proto::Size size_;
  std::vector<proto::Pixel> pixels_;
  std::vector<proto::Rect> damage_;
  std::shared_ptr<const screen::Monitors> monitors_;
  std::uint64_t reads_ = 0;

  std::vector<screen::Command> waiting_;
  bool stalled_ = false;
  std::vector<Key> keys_;
  std::map<std::uint64_t, Held> held_;
  proto::Point pointer_;
  std::uint16_t buttons_seen_ = 0;
  std::shared_ptr<const std::string> clipboard_ = std::make_shared<std::string>();

  screen::Capture capture_;
  Wakeup wakeup_;
  Timer timer_;
};

}  // namespace deskproto::server::memory
