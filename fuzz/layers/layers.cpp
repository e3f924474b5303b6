// The serving and the viewing layer. Whatever has happened, in whatever order and however late the
// bytes have come, the viewed picture must end equal to the served one.

#include <algorithm>
#include <string>

#include "fuzz/generator.hpp"
#include "fuzz/layers/parts.hpp"
#include "proto/adapters/installed_codecs.hpp"
#include "tests/rig/desktops.hpp"

namespace deskproto::fuzz {
namespace {

using namespace proto;
using rfb::Encoding;
using testing::Buffer;
using testing::ServedDesktop;
using testing::ViewedDesktop;

constexpr int most_steps = 60;

/// Bytes on their way.
class Link {
 public:
  void send(const Buffer& bytes) { bytes_.insert(bytes_.end(), bytes.begin(), bytes.end()); }
  Buffer take(std::size_t most = SIZE_MAX) {
    const auto end = bytes_.begin() + static_cast<std::ptrdiff_t>(std::min(most, bytes_.size()));
    Buffer taken{bytes_.begin(), end};
    bytes_.erase(bytes_.begin(), end);
    return taken;
  }

 private:
  Buffer bytes_;
};

/// A served desktop, and the network between it and a viewer.
class Scene {
 public:
  explicit Scene(Bytes input)
      : choose{input},
        served{some_size(),
               choose.one_of(std::array{rfb::in_host_order(rfb::rgb888), rfb::rgbx, rfb::rgb565})} {
    served.answers_later = choose.flag();
    // The least that is promised to do, for the widest screen.
    if (choose.seldom()) served.room.resize(100 * 130 + 16 * 1024);
    if (choose.flag()) delay_ = choose.byte() * 1000;
  }

  Size some_size() { return {1 + choose.below(130), 1 + choose.below(130)}; }
  Point some_point() { return {choose.below(140) - 5, choose.below(140) - 5}; }
  Rect some_area() { return Rect::of({choose.below(130), choose.below(130)}, some_point()); }
  Rect some_request() {
    return Rect::of({choose.below(140), choose.below(140)}, {choose.below(60), choose.below(60)});
  }
  std::size_t some_count() { return choose.seldom() ? choose.count() : SIZE_MAX; }

  /// One thing that the application or the server does.
  void step() {
    switch (choose.below(15)) {
      case 0: return down.send(served.output());
      case 1: return deliver(some_count());
      case 2: return served.paint(some_area(), choose.byte());
      case 3: return served.move(some_area(), some_point());
      case 4: return speckle();
      case 5: return choose.flag() ? served.resize(some_size()) : served.answer_resize();
      case 6:
        return served.set_cursor({choose.below(20), choose.below(20)},
                                 {choose.below(22), choose.below(22)});
      case 7: return served.move_pointer(some_point());
      case 8: return served.start_update();
      case 9: return down.send(served.finish_update());
      case 10: return serve_with_installed_codecs();
      case 11: return fail_to_make_video();
      case 12: return served.presenter.resized_by_another_viewer();
      case 13: return repaint_much();
      default: served.now += choose.byte() * 2000;
    }
  }

  /// To the server, for which a delay makes the link a far and narrow one.
  void deliver(std::size_t most = SIZE_MAX) {
    served.now += delay_;
    served.feed(up.take(most));
  }

  /// Leaves nothing half done at the server.
  void catch_up() {
    down.send(served.finish_update());
    deliver();
    while (!served.unanswered.empty()) served.answer_resize();
  }

  Generator choose;
  ServedDesktop served;
  Link up;
  Link down;

 private:
  /// Their deflate blocks join the same streams as the rig's.
  void serve_with_installed_codecs() {
    static const auto installed = std::make_unique<adapters::InstalledEncoders>();
    rfb::Encoders& encoders = installed->suiting(served.session.conversation().preferences());
    const Result<Bytes> bytes = served.presenter.next_output(served.now, encoders, served.room);
    require(static_cast<bool>(bytes), "there is no output: " + testing::show(bytes.error()));
    down.send({bytes->begin(), bytes->end()});
  }

  void fail_to_make_video() {
    if (served.presenter.plan(served.now, {.video = true}) != nullptr) served.presenter.abandon();
  }

  /// More than passes for a key's echo.
  void repaint_much() {
    constexpr Size large{200, 180};
    if (!choose.seldom() || served.room.size() < 1U << 20) return;
    if (served.state.pixels.size() != large) served.resize(large);
    served.paint(Rect::of(large, {choose.below(8), choose.below(8)}), choose.byte());
  }

  void speckle() {
    for (int count = choose.below(24); count > 0; --count)
      served.paint(Rect::of({3, 2}, some_point()), 2);
  }

  rfb::Microseconds delay_ = 0;
};

/// A client that asks for whatever it likes.
class Requester {
 public:
  explicit Requester(Scene& scene) : scene_{scene}, choose_{scene.choose} {
    client_.on_event = [this](const rfb::Event& event) {
      const auto* layout = std::get_if<rfb::ExtendedDesktopSize>(&event);
      if (layout != nullptr && layout->reason == rfb::ResizeReason::this_client) --unanswered_;
    };
    while (!client_->running()) exchange();
    list_encodings();
  }

  void step() {
    switch (choose_.below(8)) {
      case 0: client_.feed(scene_.down.take(scene_.some_count())); break;
      case 1: send(rfb::FramebufferUpdateRequest{!choose_.seldom(), screen()}); break;
      case 2: send(rfb::FramebufferUpdateRequest{choose_.flag(), scene_.some_request()}); break;
      case 3: send(rfb::EnableContinuousUpdates{!choose_.seldom(), scene_.some_request()}); break;
      case 4: ask_for_size(); break;
      case 5: list_encodings(); break;
      case 6: send(rfb::QemuKeyEvent{choose_.flag(), 'a', choose_.byte()}); break;
      default: exchange();
    }
    scene_.up.send(std::exchange(client_.output, {}));
  }

  void judge() {
    exchange();
    send(rfb::EnableContinuousUpdates{false, {}});
    for (int round = 0, quiet = 0; quiet < 5; ++round) {
      require(round < 500, "the server never comes to rest");
      send(rfb::FramebufferUpdateRequest{true, screen()});
      scene_.served.now += 100'000;
      quiet = exchange() ? 0 : quiet + 1;
    }
    require(unanswered_ == 0, "a resize has not had exactly one answer");
    const Size size = screen().size();
    require(!resizing_ || size == scene_.served.state.pixels.size(), "the size was not followed");
    const bool drawn = !rfb::cursor_encoding(client_->conversation().preferences());
    require(testing::same_colours(canvas_.picture(), scene_.served.expected(size, drawn).view()),
            "the viewed picture is not the served one");
  }

 private:
  Rect screen() const { return Rect::of(client_->conversation().size()); }

  /// What has not been negotiated is refused here, and never sent.
  bool send(const auto& message) {
    const bool sent = static_cast<bool>(client_->send(message));
    client_.flush();
    return sent;
  }

  /// Says whether the server had anything to say.
  bool exchange() {
    scene_.up.send(std::exchange(client_.output, {}));
    scene_.catch_up();
    scene_.down.send(scene_.served.output());
    const Buffer bytes = scene_.down.take();
    client_.feed(bytes);
    require(!client_->error(),
            "the client cannot read the server: " + testing::show(client_->error()));
    return !bytes.empty();
  }

  void list_encodings() {
    using enum Encoding;
    std::vector list{choose_.one_of(std::array{raw, hextile, zrle, tight})};
    for (const Encoding each :
         {copy_rect, choose_.one_of(std::array{cursor, x_cursor, vmware_cursor}), fence,
          continuous_updates, rfb::quality_level(5), qemu_key}) {
      if (!choose_.flag()) list.push_back(each);
    }
    if (resizing_) list.push_back(*resizing_);
    if (choose_.seldom()) list.insert(list.begin(), open_h264);
    send(rfb::SetEncodings{list});
  }

  void ask_for_size() {
    const Size size = choose_.seldom() ? Size{500, 5} : scene_.some_size();
    std::vector screens{rfb::Screen{choose_.byte(), Rect::of(size)}};
    if (choose_.seldom()) screens.push_back({choose_.byte(), scene_.some_request()});
    if (send(rfb::SetDesktopSize{size, screens})) ++unanswered_;
  }

  Scene& scene_;
  Generator& choose_;
  std::optional<Encoding> resizing_ = choose_.one_of(std::array<std::optional<Encoding>, 3>{
      Encoding::extended_desktop_size, Encoding::desktop_size, std::nullopt});
  testing::Canvas canvas_{1U << 18};
  testing::Viewer client_{{}, &canvas_};
  int unanswered_ = 0;
};

void serving(Bytes input) {
  const auto scene = std::make_unique<Scene>(input);
  Requester client{*scene};
  for (int step = 0; step < most_steps && !scene->choose.exhausted(); ++step) {
    scene->choose.flag() ? scene->step() : client.step();
  }
  client.judge();
}

/// Valid UTF-8 with LF line ends, which has to arrive as it is.
std::string some_text(Generator& choose) {
  std::string text;
  for (std::size_t count = choose.count(); count > 0; --count) {
    text +=
        choose.one_of(std::array{"a", "\n", "é", "日", "😀", "a longer line, for larger texts\n"});
  }
  return text;
}

void viewing(Bytes input) {
  const auto scene = std::make_unique<Scene>(input);
  Generator& choose = scene->choose;
  ServedDesktop& served = scene->served;
  const std::optional<int> quality = choose.flag() ? std::optional{5} : std::nullopt;
  // libjpeg-turbo allocates, which the rig forgives only its own decoders.
  const auto installed =
      !quality && choose.seldom() ? std::make_unique<adapters::InstalledDecoders>() : nullptr;
  const auto viewed = std::make_unique<ViewedDesktop>(
      rfb::ClientConfig{.decoders = installed ? installed->decoders() : rfb::Decoders{}}, quality);
  const auto come_to_rest = [&] {
    scene->catch_up();
    viewed->feed(scene->down.take());
    require(settle(served, *viewed), "they never come to rest");
  };
  std::size_t resizes = 0;
  for (int step = 0; step < most_steps && !choose.exhausted(); ++step) {
    switch (choose.below(14)) {
      case 0: viewed->feed(scene->down.take(scene->some_count())); break;
      case 1: static_cast<void>(viewed->viewer.refresh(scene->some_area())); break;
      case 2: resizes += viewed->viewer.request_resize(scene->some_size()) ? 1U : 0U; break;
      case 3: come_to_rest(); break;
      case 4: choose.flag() ? viewed->copy("viewer") : served.copy(some_text(choose)); break;
      case 5: static_cast<void>(viewed->viewer.type(some_text(choose))); break;
      case 6: static_cast<void>(viewed->viewer.point(scene->some_point(), choose.byte())); break;
      case 7: static_cast<void>(viewed->viewer.request_clipboard()); break;
      case 8: served.copy(std::string(300 * std::size_t{choose.byte()}, 'x')); break;
      default: scene->step();
    }
    scene->up.send(viewed->output());
    if (!choose.seldom()) scene->deliver();
  }
  come_to_rest();
  require(viewed->viewer.complete(), "the viewer still waits for pixels");
  require(viewed->answers.size() == resizes, "a resize has not had exactly one answer");
  require(
      testing::same_colours(viewed->picture(), served.expected(served.state.pixels.size()).view()),
      "the viewed picture is not the served one");

  Generator for_text{input};
  const std::string text = some_text(for_text);
  served.copy(text);
  come_to_rest();
  viewed->copy(text + "!");
  come_to_rest();
  require(viewed->text == text && served.text == text + "!",
          "a copied text has changed on its way");
}

}  // namespace

void run(Bytes input) {
  if (variant() == "serving") return serving(input);
  if (variant() == "viewing") return viewing(input);
  if (variant() == "pacing") return pacing(input);
  if (variant() == "settings") return settings(input);
  require(variant() == "keys",
          "start this program by the name of a target, such as fuzz-layer-keys");
  keys(input);
}

}  // namespace deskproto::fuzz
