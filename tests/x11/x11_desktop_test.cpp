#include "reference_server/backends/x11/backend.hpp"

#include <atomic>

#include "reference_server/backends/x11/connection.hpp"
#include "reference_server/core/desktop.hpp"
#include "tests/catch.hpp"
#include "tests/screen/canvas.hpp"
#include "tests/x11/xvfb.hpp"

namespace {
std::atomic<std::size_t> allocations = 0;
}

// The linker sends our own calls of operator new(std::size_t) here. Unlike replacing the operator,
// that also works under the sanitizers.
// NOLINTBEGIN(readability-identifier-naming)
extern "C" void* __real__Znwm(std::size_t size);
extern "C" void* __wrap__Znwm(std::size_t size) {
  ++allocations;
  return __real__Znwm(size);
}
// NOLINTEND(readability-identifier-naming)

namespace deskproto::server::x11 {
namespace {

using namespace std::chrono_literals;
using core::Desktop;
using core::Watcher;

/// A desktop on its own X server, a viewer that follows it, and a connection to draw with.
struct Scene : Watcher {
  explicit Scene(int framerate = 1000) {
    desktop =
        std::make_unique<Desktop>(loop, backend({server.display(), framerate, 1024}),
                                  [this](const std::string& reason) { losses.push_back(reason); });
    viewer = Canvas{desktop->frame()->pixels};
    desktop->watch(*this);
    xcb_create_gc(x, pen, x.root(), 0, nullptr);
  }
  virtual ~Scene() = default;

  void on_frame(const Change& change) override {
    const auto frame = desktop->frame();
    if (viewer.size != frame->pixels.size()) viewer = Canvas{frame->pixels.size()};
    if (following) viewer.apply(change, frame->pixels);
    ++frames;
    scrolled_pixels = change.scrolled_pixels;
    moves += change.move ? 1 : 0;
  }
  void on_refreshed(std::uint64_t ticket) override { refreshed = ticket; }
  void on_resize_outcome(std::uint64_t /*ticket*/, ResizeOutcome outcome) override {
    outcomes.push_back(outcome);
    sizes.push_back(desktop->size());
  }

  void until(const std::function<bool()>& done) {
    if (!loop.run_until(done, Clock::now() + 60s)) FAIL("gave up waiting");
  }
  void refresh() {
    until([this, ticket = desktop->refresh()] { return refreshed >= ticket; });
  }
  void next_frame() {
    desktop->request_frame();
    until([this, seen = frames] { return frames > seen; });
  }
  void put(proto::PictureView picture, proto::Point at) const {
    xcb_put_image(x, XCB_IMAGE_FORMAT_Z_PIXMAP, x.root(), pen,
                  static_cast<std::uint16_t>(picture.width()),
                  static_cast<std::uint16_t>(picture.height()), static_cast<std::int16_t>(at.x),
                  static_cast<std::int16_t>(at.y), 0, 24,
                  static_cast<std::uint32_t>(picture.size().area() * 4),
                  reinterpret_cast<const std::uint8_t*>(picture.data()));
    x.sync();
  }

  Xvfb server;
  Connection x{server.display()};
  xcb_gcontext_t pen = xcb_generate_id(x);
  EventLoop loop;
  std::unique_ptr<Desktop> desktop;
  Canvas viewer{proto::Size{}};
  bool following = true;
  int frames = 0;
  int moves = 0;
  std::size_t scrolled_pixels = 0;
  std::uint64_t refreshed = 0;
  std::vector<ResizeOutcome> outcomes;
  std::vector<proto::Size> sizes;
  std::vector<std::string> losses;
};

TEST_CASE("frames follow the screen, one for each request") {
  const unsigned releases_in_five = GENERATE(0U, 3U, 5U);
  Scene scene;
  Canvas truth = scene.viewer;
  std::mt19937 random{3};
  for (unsigned step = 1; step <= 60; ++step) {
    for (unsigned part = 0; part <= step % 3; ++part) {
      const auto below = [&](unsigned limit) { return static_cast<int>(random() % limit); };
      const Canvas patch = noise({1 + below(600), 1 + below(200)}, step * 3 + part);
      const proto::Point at{below(640), below(480)};
      truth.draw(patch, at);
      scene.put(patch.view(), at);
    }
    if (step % 5 < releases_in_five) scene.desktop->release_frame();
    scene.next_frame();
    REQUIRE(scene.frames == static_cast<int>(step));
    REQUIRE(same_pixels(scene.viewer.view(), truth.view()));
  }
}

TEST_CASE("a still screen, or one that is redrawn alike, gives no frame") {
  Scene scene;
  const Canvas picture = noise({100, 100}, 1);
  scene.put(picture.view(), {});
  scene.refresh();
  REQUIRE(scene.frames == 1);
  scene.desktop->request_frame();
  scene.put(picture.view(), {});
  scene.refresh();
  CHECK(scene.frames == 1);

  // The request is still open.
  scene.put(picture.view(), {1, 1});
  scene.until([&] { return scene.frames == 2; });
}

TEST_CASE("a released frame is overwritten, unless somebody still holds it") {
  Scene scene;
  const auto capture = [&](unsigned seed) {
    scene.put(noise({640, 480}, seed).view(), {});
    scene.desktop->release_frame();
    scene.next_frame();
    return scene.desktop->frame()->pixels.data();
  };
  const proto::Pixel* const first = scene.desktop->frame()->pixels.data();
  CHECK(capture(1) == first);
  const auto held = scene.desktop->frame();
  CHECK(capture(2) != first);
  CHECK(same_pixels(held->pixels, noise({640, 480}, 1).view()));
  CHECK(same_pixels(scene.viewer.view(), noise({640, 480}, 2).view()));
}

TEST_CASE("a refresh brings a released frame back, and a second watcher keeps it") {
  Scene scene;
  const Canvas picture = noise({640, 480}, 1);
  scene.put(picture.view(), {});
  scene.next_frame();
  scene.desktop->release_frame();
  CHECK(scene.desktop->frame() == nullptr);
  CHECK(scene.desktop->size() == picture.size);

  scene.put(picture.view(), {});
  scene.refresh();
  CHECK(scene.frames == 1);
  struct Bystander final : Watcher {
  } bystander;
  scene.desktop->watch(bystander);
  scene.desktop->release_frame();
  REQUIRE(scene.desktop->frame() != nullptr);
  CHECK(same_pixels(scene.desktop->frame()->pixels, picture.view()));
}

TEST_CASE("a scroll over a released frame is told from new content") {
  Scene scene;
  const Canvas page = noise({640, 1000}, 1);
  const auto scroll_to = [&](int top) {
    scene.put(page.view().crop({0, top, 640, 480}), {});
    scene.desktop->release_frame();
    scene.next_frame();
    return scene.scrolled_pixels;
  };
  CHECK(scroll_to(0) == 0);
  CHECK(scroll_to(15) == std::size_t{640} * (480 - 16));
  CHECK(scroll_to(500) == 0);
}

TEST_CASE("the frame rate holds back a change that follows another") {
  Scene scene{2};
  const auto start = Clock::now();
  for (unsigned seed = 0; seed < 2; ++seed) {
    scene.put(noise({8, 8}, seed).view(), {});
    scene.next_frame();
  }
  CHECK(Clock::now() - start >= 375ms);
}

TEST_CASE("capturing calls no operator new once it is under way") {
  const bool releases = GENERATE(false, true);
  Scene scene;
  scene.following = false;
  const Canvas page = page_of_text({640, 1000}, 1);
  const Canvas patch = noise({50, 50}, 1);
  const auto run = [&] {
    for (int step = 0; step < 30; ++step) {
      scene.put(page.view().crop({0, step * step / 2, 640, 480}), {});
      scene.put(patch.view(), {step, step});
      if (releases) scene.desktop->release_frame();
      scene.next_frame();
    }
  };
  run();
  run();
  const std::size_t before = allocations;
  run();
  const std::size_t after = allocations;
  CHECK(before > 0);
  CHECK(after == before);
  CHECK((releases ? scene.moves == 0 : scene.moves > 60));
}

TEST_CASE("every resize is answered in order, with the frame already at its size") {
  Scene scene;
  if (GENERATE(false, true)) scene.desktop->release_frame();
  const auto controller = std::make_unique<core::Controller>(*scene.desktop);
  for (const proto::Size size :
       {proto::Size{321, 203}, {641, 480}, {0, 0}, {65'856, 200}, {321, 203}, {640, 480}}) {
    controller->resize(size, {});
  }
  scene.until([&] { return scene.outcomes.size() == 6; });
  using enum ResizeOutcome;
  CHECK(scene.outcomes == std::vector{done, size_refused, size_refused, size_refused, done, done});
  CHECK(scene.sizes.front() == proto::Size{321, 203});
  CHECK(scene.sizes.back() == proto::Size{640, 480});
  CHECK(scene.frames == 3);
}

TEST_CASE("a watcher may leave from within its callback") {
  struct Leaver final : Watcher {
    void on_refreshed(std::uint64_t /*ticket*/) override {
      ++calls;
      desktop->unwatch(*this);
    }
    Desktop* desktop = nullptr;
    int calls = 0;
  };
  Scene scene;
  std::array<Leaver, 2> leavers;
  for (Leaver& leaver : leavers) {
    leaver.desktop = scene.desktop.get();
    scene.desktop->watch(leaver);
  }
  scene.refresh();
  scene.refresh();
  for (const Leaver& leaver : leavers) CHECK(leaver.calls == 1);
}

TEST_CASE("an X server that hangs blocks neither input nor closing") {
  Scene scene;
  scene.server.freeze();
  auto controller = std::make_unique<core::Controller>(*scene.desktop);
  CHECK(!controller->congested());
  for (int press = 0; press < 5000; ++press) controller->key({'a'}, true);
  CHECK(controller->congested());
  scene.desktop->refresh();
  controller = nullptr;
  scene.desktop = nullptr;
  CHECK(scene.losses.empty());
}

TEST_CASE("the loss of the X server is reported once") {
  Scene scene;
  const auto controller = std::make_unique<core::Controller>(*scene.desktop);
  scene.server.stop();
  controller->key({'a'}, true);
  scene.until([&] { return !scene.losses.empty(); });
  scene.loop.run_until([] { return false; }, Clock::now() + 100ms);
  REQUIRE(scene.losses.size() == 1);
  CHECK(scene.losses.front().starts_with("lost X display " + scene.server.display()));
}

}  // namespace
}  // namespace deskproto::server::x11
