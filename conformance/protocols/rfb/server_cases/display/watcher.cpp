#include "conformance/protocols/rfb/server_cases/display/watcher.hpp"

#include <random>

#include "conformance/protocols/rfb/server_cases/comparison.hpp"
#include "conformance/reports/pictures.hpp"
#include "support/printable.hpp"

namespace deskproto::rfb::server_cases {
namespace {

using namespace std::chrono_literals;
using namespace proto::rfb;
using proto::Pixel;
using proto::Rect;

constexpr auto between_looks = 5ms;
constexpr auto between_fetches = 30ms;
/// How far from the pointer a server may draw a cursor into the picture.
constexpr int cursor_reach = 32;
constexpr int least_side = 4 * cursor_reach;

Rect around_pointer(const display::Canvas& canvas) {
  const proto::Point pointer = canvas.pointer();
  return {pointer.x - cursor_reach, pointer.y - cursor_reach, 2 * cursor_reach, 2 * cursor_reach};
}

/// What the display showed at one time, and how a picture of it may differ.
class Reference {
 public:
  Reference(const display::Canvas& canvas, Rect area, const PixelFormat& format)
      : shown{canvas.grab()}, area_{area}, cursor_{around_pointer(canvas)} {
    for (std::size_t i = 0; i < tolerance_.size(); ++i) {
      const int maximum = static_cast<int>(canvas.maxima()[i]);
      tolerance_[i] = (maximum == 255 ? 0 : 255 / maximum + 1) + one_step_of(format)[i];
    }
  }

  bool is_wrong(const Picture& picture, int x, int y) const {
    const Rect place{x, y, 1, 1};
    return !alike(picture.colour(x, y), shown.colour(x, y), tolerance_) && area_.contains(place) &&
           !cursor_.contains(place);
  }

  /// In reading order, and at most `most`.
  std::vector<proto::Point> wrong_places(const Picture& picture, std::size_t most) const {
    skip_unless(picture.size() == shown.size(), "the screen changed its size meanwhile");
    std::vector<proto::Point> places;
    for (int y = area_.y; y < area_.bottom() && places.size() < most; ++y) {
      for (int x = area_.x; x < area_.right() && places.size() < most; ++x) {
        if (is_wrong(picture, x, y)) places.push_back({x, y});
      }
    }
    return places;
  }
  bool matches(const Picture& picture) const { return wrong_places(picture, 1).empty(); }

  Picture shown;

 private:
  Rect area_;
  Rect cursor_;
  Tolerance tolerance_{};
};

bool is_bright(Pixel colour) {
  return (colour >> 16 & 255) + (colour >> 8 & 255) + (colour & 255) > 3 * 255 / 2;
}

/// Loose enough for a server whose colours are wrong, which is for the cases to report.
bool resembles(const Picture& picture, const Picture& pattern, Rect cursor) {
  if (picture.size() != pattern.size()) return false;
  std::size_t unlike = 0;
  for_each_tile(picture.bounds(), {1, 1}, [&](Rect at) {
    const bool same =
        is_bright(picture.colour(at.x, at.y)) == is_bright(pattern.colour(at.x, at.y));
    if (!same && !cursor.contains(at)) ++unlike;
  });
  return unlike * 10 < picture.size().area();
}

bool comes_to_show(Run& run, Visitor& viewer, const Picture& pattern, Clock::duration patience) {
  run.canvas->draw(pattern);
  const Clock::time_point deadline = Clock::now() + patience;
  for (bool last_look = false; !last_look; viewer.pause(between_fetches)) {
    last_look = Clock::now() > deadline;
    if (resembles(viewer.fetch(), pattern, around_pointer(*run.canvas))) return true;
  }
  return false;
}

Run& ready_to_watch(Run& run) {
  canvas_of(run);
  return run;
}

}  // namespace

void cover_display(Run& run) {
  display::Canvas& canvas = *run.canvas;
  const proto::Size size = canvas.size();
  const auto unusable = [&](const std::string& why) {
    return Failure{fmt::format("cannot use X display {}: {}", printable(canvas.name()), why)};
  };
  if (size != run.facts.size) {
    throw unusable(fmt::format(
        "it is {}x{}, and the server's screen is {}x{}; name the display that the server shares, "
        "whole and unscaled",
        size.width, size.height, run.facts.size.width, run.facts.size.height));
  }
  if (size.width < least_side || size.height < least_side) {
    throw unusable(fmt::format("it is too small; make it {0}x{0} or larger", least_side));
  }
  try {
    Viewer viewer{run};
    // No other display can show this pattern, so no key will ever go to the wrong desktop.
    const Picture proof = display::chequer(size, std::random_device{}());
    if (!comes_to_show(run, viewer, proof, run.timeout)) {
      throw unusable("the server does not show what is drawn there; name the one that it shares");
    }
    canvas.show(display::test_cursor(0));
    comes_to_show(run, viewer, display::test_card(size, 0), run.grace());
  } catch (const Fault& fault) {
    throw unusable(fmt::format("the server sent no picture of it ({}); try without --display",
                               printable(fault.what())));
  } catch (const Skip& skip) {
    throw unusable(fmt::format("{}; try again", skip.what()));
  }
}

display::Canvas& canvas_of(Run& run) {
  skip_unless(run.canvas != nullptr, "needs --display", unjudged::cases);
  run.needs("rfb.display.picture");
  return *run.canvas;
}

Watcher::Watcher(Run& run, const Encodings& encodings)
    : Viewer{ready_to_watch(run), run.format(), encodings}, canvas{*run.canvas}, owner_{run} {
  fetch();
  converge(picture().bounds(), "non-incremental requests", [&] {
    pause(between_fetches);
    fetch();
  });
}

Watcher::~Watcher() { owner_.forget_pictures(); }

void Watcher::repaint(Rect area) {
  const std::uint32_t seed = ++owner_.patterns_drawn;
  const bool is_large = area.width > 2 * cursor_reach && area.height > 2 * cursor_reach;
  canvas.draw((is_large ? display::test_card : display::noise)(area.size(), seed), area.origin());
}

void Watcher::ask(Rect area) {
  if (requested_ == area && events().first<UpdateEnd>(requested_at_) == nullptr) return;
  requested_ = area;
  requested_at_ = mark();
  send(FramebufferUpdateRequest{true, area});
}

void Watcher::follow(Rect area) {
  converge(area, "incremental requests", [&] { ask(area); });
}

void Watcher::receive(Rect area) {
  converge(area, "continuous updates", [] {});
}

void Watcher::converge(Rect area, std::string_view means, const std::function<void()>& prompt) {
  const Reference reference{canvas, area, conversation().requested_format()};
  const auto is_right = [&] { return !within_update() && reference.matches(picture()); };
  const Clock::time_point deadline = Clock::now() + timeout();
  while (!is_right() && !ended() && Clock::now() < deadline) {
    const Mark since = mark();
    prompt();
    wait([&] { return events().first<UpdateEnd>(since) != nullptr; }, deadline - Clock::now());
  }
  if (is_right()) return;
  const std::string expected = fmt::format("what the display shows, by {}", means);
  if (ended() || within_update()) await([&] { return !ended() && !within_update(); }, expected);
  const std::vector<proto::Point> wrong = reference.wrong_places(picture(), area.size().area());
  if (wrong.empty()) return;
  skip_unless(reference.matches(canvas.grab()), "another program draws on the display",
              unjudged::cases);
  const auto [x, y] = wrong.front();
  throw Fault{
      fmt::format("#{:06x} at {},{}: {}", reference.shown.colour(x, y), x, y, expected),
      fmt::format("#{:06x}; {} of {} pixels are still wrong after {} s", picture().colour(x, y),
                  wrong.size(), area.size().area(),
                  std::chrono::duration<double>{timeout()}.count()),
      reports::pictures_of(reference.shown.view(), picture().view(), [&](int column, int row) {
        return reference.is_wrong(picture(), column, row);
      })};
}

bool Watcher::watch(const Condition& done, Clock::duration patience) {
  const Clock::time_point deadline = Clock::now() + patience;
  for (bool last_look = false; !last_look; pause(between_looks)) {
    last_look = Clock::now() > deadline;
    if (done()) return true;
    require(!ended(), "the connection to go on", describe_silence());
    // Some servers say nothing, and do nothing, until an update is wanted.
    ask(picture().bounds());
  }
  return false;
}

bool Watcher::watch_optional(const Condition& done) {
  owner_.needs("rfb.display.change.raw");
  if (watch(done, moment())) return true;
  const proto::Size size = picture().size();
  repaint({0, 0, size.width, 4});
  follow();
  return watch(done, owner_.grace());
}

}  // namespace deskproto::rfb::server_cases
