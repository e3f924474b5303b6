#pragma once

// The serving and the viewing layer, each with a small application around it. Every call into them
// throws if it allocates.

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "proto/rfb/presenter.hpp"
#include "proto/rfb/viewer.hpp"
#include "tests/rig/pictures.hpp"
#include "tests/rig/sessions.hpp"

namespace deskproto::testing {

/// Throws if `call` allocates, other than in a third party's codec or in our handlers.
void without_allocation(const std::function<void()>& call);

class ServedDesktop final : public proto::rfb::InputHandler {
 public:
  /// So few parts that the damage is often rounded up.
  using Presenter = proto::rfb::Presenter<16>;
  /// A viewer that asks for more is refused.
  static constexpr proto::Size largest{320, 320};

  /// The application keeps its pixels in `format`, with padding after each row.
  explicit ServedDesktop(proto::Size size, const proto::rfb::PixelFormat& format = {},
                         bool view_only = false);

  void paint(proto::Rect area, std::uint32_t seed);
  void move(proto::Rect destination, proto::Point source);
  void resize(proto::Size size);
  void set_cursor(proto::Size size, proto::Point hotspot);
  void move_pointer(proto::Point position);
  void copy(std::string text);

  void feed(proto::Bytes bytes);
  /// All that `next_output` gives.
  Buffer output();
  /// The first and the second half of an update that is encoded on another thread.
  void start_update();
  Buffer finish_update();

  /// What a viewer of that size should end up with.
  Picture expected(proto::Size size, bool with_cursor = false) const;

  proto::rfb::Microseconds now = 0;
  Buffer room = Buffer(1U << 20);
  /// With this, resizes wait in `unanswered` for `answer_resize`.
  bool answers_later = false;
  std::vector<std::pair<proto::Size, std::vector<proto::rfb::Screen>>> unanswered;
  void answer_resize();

  std::vector<proto::rfb::KeyEvent> keys;
  std::vector<proto::rfb::PointerEvent> pointers;
  std::optional<std::string> text;
  std::vector<proto::Error> warnings;

 private:
  Canvas codecs_;

 public:
  proto::rfb::DesktopState state;
  proto::rfb::Server session;
  Presenter presenter;

 private:
  void on_key(std::uint32_t keysym, bool down, std::uint32_t scancode) override;
  void on_pointer(const proto::rfb::PointerEvent& pointer) override;
  void on_text(const proto::rfb::TextPiece& piece) override;
  std::optional<proto::rfb::ResizeStatus> on_resize(
      const proto::rfb::SetDesktopSize& request) override;
  void on_warning(const proto::Error& warning) override;

  proto::rfb::ResizeStatus take_resize();
  void store();

  proto::rfb::PixelFormat format_;
  Picture picture_{{}};
  Buffer stored_;
  Picture cursor_{{}};
  std::vector<proto::rfb::Screen> screens_;
  std::string clipboard_;
  std::string incoming_;
  Buffer slow_bytes_;
  std::optional<proto::rfb::Update> slow_update_;
  Presenter::Set slow_lossy_;
};

class ViewedDesktop final : public proto::rfb::ViewHandler {
 public:
  explicit ViewedDesktop(proto::rfb::ClientConfig config = {}, std::optional<int> quality = {});

  void feed(proto::Bytes bytes);
  Buffer output();
  proto::PictureView picture() const { return canvas_.picture(); }
  void copy(std::string text);

  std::size_t changed_pixels = 0;
  int bells = 0;
  std::optional<std::string> text;
  std::vector<proto::rfb::ResizeStatus> answers;

 private:
  Canvas canvas_{1U << 18};

 public:
  proto::rfb::Client session;
  proto::rfb::Viewer viewer;

 private:
  proto::MutablePictureView on_resize(proto::Size size) override;
  void on_changed(proto::Rect area) override { changed_pixels += area.size().area(); }
  void on_text(const proto::rfb::TextPiece& piece) override;
  void on_bell() override { ++bells; }
  void on_resize_answer(proto::rfb::ResizeStatus status) override;

  std::string clipboard_;
  std::string incoming_;
  Buffer output_;
};

/// Passes bytes both ways, and lets time pass, until both are silent. False if they never are.
bool settle(ServedDesktop& served, ViewedDesktop& viewed);
bool same_colours(proto::PictureView a, proto::PictureView b);

}  // namespace deskproto::testing
