// What a session sees on the viewer's display.

#include <algorithm>

#include "conformance/protocols/rfb/viewer_cases/run.hpp"
#include "conformance/reports/pictures.hpp"

namespace deskproto::rfb::viewer_cases {
namespace {

using proto::Pixel;
using proto::Rect;
using proto::Size;

// Every format has these, and a viewer that swaps red and blue shows them too.
constexpr Pixel magenta = 0xFF00FF;
constexpr Pixel green = 0x00FF00;
/// A viewer's own hints may cover the rest.
constexpr double least_agreement = 0.6;
constexpr int resampling_tolerance = 24;

Rect widened(Rect area, int by) {
  return {area.x - by, area.y - by, area.width + 2 * by, area.height + 2 * by};
}

}  // namespace

int Session::tolerance() {
  const proto::rfb::PixelFormat& format = painter.last_format();
  unsigned coarsest = std::ranges::min(run_.user().maxima());
  if (format.true_colour) {
    coarsest = std::min<unsigned>({coarsest, format.red_max, format.green_max, format.blue_max});
  }
  // A viewer may widen a channel by shifting it.
  return coarsest >= 255 ? 0 : static_cast<int>(255 / std::max(coarsest, 1U)) + 1;
}

Picture Session::look() { return window_->unscaled(run_.user().look(window_->area)); }

/// Empty if nothing on the display follows the picture from one colour to another.
Rect Session::find_area() {
  const display::User& user = run_.user();
  const auto turn = [&](Pixel colour, const std::function<Rect(const Picture&)>& measure,
                        Picture& shot) {
    paint_all(solid(painter.bounds().size(), colour));
    barrier();
    Rect area;
    poll(
        [&] {
          return std::exchange(area, measure(shot = user.look(user.bounds()))) == area &&
                 !area.empty();
        },
        grace() / 2);
    return area;
  };
  Picture first;
  Picture second;
  turn(
      magenta, [](const Picture& shot) { return area_that_turned(shot, magenta, shot, magenta); },
      first);
  return turn(
      green, [&](const Picture& shot) { return area_that_turned(first, magenta, shot, green); },
      second);
}

const Window& Session::window() {
  display::User& user = run_.user();
  const Size size = painter.bounds().size();
  if (window_ && size_at_window_ == size) return *window_;
  user.leave();
  window_.reset();
  size_at_window_ = size;
  Rect area;
  Picture seen;
  for (const Clock::time_point deadline = Clock::now() + timeout() / 2; Clock::now() < deadline;) {
    // A window that is not the framebuffer's size may still be on its way there.
    const Rect before = std::exchange(area, find_area());
    if (area.empty() || (area.size() != size && area != before)) {
      pause(grace() / 10);
      continue;
    }
    paint_all(squares(size, ++pictures_));
    barrier();
    const auto shows_card = [&] {
      for (const Size shown :
           {intersection(Rect::of(area.size()), painter.bounds()).size(), size}) {
        window_ = {area, shown};
        seen = look();
        const int allowed = tolerance() + (window_->is_scaled() ? resampling_tolerance : 0);
        if (agreement(seen, painter.picture(), allowed) >= least_agreement) return true;
      }
      return false;
    };
    if (poll(shows_card, grace() / 2)) {
      run_.has_found_window = true;
      return *window_;
    }
  }
  window_.reset();
  if (!seen.size().empty()) {
    throw Fault{"the test card in the viewer's window", "other colours",
                reports::pictures_of(painter.picture().view(), seen.view())};
  }
  require(!run_.has_found_window, "the picture in the viewer's window", "no window shows it");
  throw Abandoned{
      fmt::format("no window on display {} shows the picture; give --display the viewer's "
                  "own display, and leave its window uncovered",
                  run_.options.display)};
}

Rect Session::stamp_area() const {
  const Size size = window_ && size_at_window_ == painter.bounds().size() ? window_->shown
                                                                          : painter.bounds().size();
  return intersection(Rect::of(size), {size.width * 6 / 7, size.height * 4 / 5, 10, 10});
}

bool Session::stamp() {
  const Rect area = stamp_area();
  const auto middle = [&] {
    return look().colour(area.x + area.width / 2, area.y + area.height / 2);
  };
  constexpr int far = 90;
  const Pixel colour =
      is_near(painter.picture().colour(area.x, area.y), magenta, far) ? green : magenta;
  streams::raw(painter, solid(area.size(), colour), area.origin());
  painter.end_update();
  barrier();
  return poll([&] { return is_near(middle(), colour, far); }, grace());
}

std::optional<std::vector<bool>> Session::compare(const streams::Stream& stream,
                                                  Clock::duration patience, Picture& expected,
                                                  Picture& seen) {
  play(stream);
  const Size size = painter.bounds().size();
  if (size_at_window_ != size) {
    // Finding the window takes the picture away, but after a resize that was Raw anyway.
    window();
    return std::vector<bool>{};
  }
  const bool is_scaled = window_->is_scaled();
  const int allowed = tolerance() + stream.tolerance + (is_scaled ? resampling_tolerance : 0);
  const auto settle = [&](Picture& shot) {
    if (!stamp()) return false;
    poll([&] { return agreement(shot = look(), painter.picture(), allowed) == 1; }, patience);
    return true;
  };
  if (!settle(seen)) return std::nullopt;
  expected = painter.picture();
  if (agreement(seen, expected, allowed) == 1) return std::vector<bool>{};

  // What is still wrong once the same picture has come in Raw is the viewer's own doing.
  Picture control;
  paint_all(expected);
  if (!settle(control)) return std::nullopt;
  std::vector<bool> wrong;
  streams::for_each_pixel(seen.bounds(), [&](proto::Point p) {
    const auto agree = [&](const Picture& a, const Picture& b) {
      return is_near(a.colour(p.x, p.y), b.colour(p.x, p.y), allowed);
    };
    const bool is_stamp = widened(stamp_area(), is_scaled ? 4 : 0).contains(Rect::of({1, 1}, p));
    wrong.push_back(!is_stamp && (is_scaled ? !agree(seen, control)
                                            : !agree(seen, expected) && agree(control, expected)));
  });
  return wrong;
}

void Session::judge_stream(const streams::Stream& stream) {
  if (!run_.has_display()) {
    run_.leave_unjudged(unjudged::pixels, "needs --display");
    return play(stream);
  }
  // Hints fade and windows lag, so a pixel counts only if it is wrong every time.
  std::vector<bool> always_wrong;
  Picture expected;
  Picture seen;
  for (const Clock::duration patience : {grace() / 50, grace() / 10, grace() / 2}) {
    if (stream.screen == streams::usual_screen) restore_size();
    window();
    paint_all(squares(painter.bounds().size(), ++pictures_));
    std::optional<std::vector<bool>> wrong = compare(stream, patience, expected, seen);
    if (!wrong) {
      window_.reset();
      continue;
    }
    for (std::size_t i = 0; i < wrong->size() && always_wrong.size() == wrong->size(); ++i) {
      if (!always_wrong[i]) (*wrong)[i] = false;
    }
    always_wrong = *wrong;
    if (std::count(wrong->begin(), wrong->end(), true) == 0) return;
  }
  require(!always_wrong.empty(), "the update in the viewer's window", "the window did not change");
  const int width = seen.size().width;
  const auto first = static_cast<int>(std::find(always_wrong.begin(), always_wrong.end(), true) -
                                      always_wrong.begin());
  const proto::Point place{first % width, first / width};
  throw Fault{
      fmt::format("#{:06x} at {},{}", expected.colour(place.x, place.y), place.x, place.y),
      fmt::format("#{:06x}; {} pixels are wrong every time, and right when they come in Raw",
                  seen.colour(place.x, place.y),
                  std::count(always_wrong.begin(), always_wrong.end(), true)),
      reports::pictures_of(expected.view(), seen.view(), [&](int x, int y) {
        return static_cast<bool>(
            always_wrong[static_cast<std::size_t>(y) * static_cast<std::size_t>(width) +
                         static_cast<std::size_t>(x)]);
      })};
}

void Session::enter() {
  display::User& user = run_.user();
  if (window(); has_window_moved()) forget_window();
  const Size shown = window().shown;
  for (const int step : {1, 0})
    user.move(window_->place_of({shown.width / 2 + step, shown.height * 2 / 3}));
  user.focus();
  barrier();
}

}  // namespace deskproto::rfb::viewer_cases
