#include "conformance/protocols/rfb/server_cases/comparison.hpp"

#include <algorithm>
#include <cstdlib>

#include "conformance/reports/pictures.hpp"

namespace deskproto::rfb::server_cases {
namespace {

using pixels::Picture;
using proto::Pixel;
using proto::Rect;

constexpr int square_side = 32;
/// After the first picture, R takes Raw and T the one under test. The order has no period, so
/// that nothing that blinks can keep in step with it.
constexpr std::string_view further_looks = "RTRRTTRTTTRRRTRTRT";
/// Among thousands of pixels that change at random, one round now and then leaves one by chance.
constexpr std::size_t rounds_if_moving = 3;
/// A verdict needs one pixel in this many to have kept still.
constexpr std::size_t least_still_share = 20;

std::array<int, 3> channels_of(Pixel pixel) {
  return {static_cast<int>(pixel >> 16 & 255), static_cast<int>(pixel >> 8 & 255),
          static_cast<int>(pixel & 255)};
}

Pixel mean_colour(const Picture& picture, Rect square, bool grey) {
  std::array<unsigned, 3> sums{};
  for (int y = square.y; y < square.bottom(); ++y) {
    for (int x = square.x; x < square.right(); ++x) {
      const auto channels = channels_of(picture.colour(x, y));
      for (std::size_t i = 0; i < sums.size(); ++i) sums[i] += static_cast<unsigned>(channels[i]);
    }
  }
  for (unsigned& sum : sums) sum /= static_cast<unsigned>(square.size().area());
  const unsigned luma = (299 * sums[0] + 587 * sums[1] + 114 * sums[2]) / 1000;
  return grey ? proto::rgb(luma, luma, luma) : proto::rgb(sums[0], sums[1], sums[2]);
}

/// The places at which pictures are compared: single pixels, or squares.
class Grid {
 public:
  Grid(const Likeness& likeness, proto::Size screen)
      : screen_{screen},
        area_{intersection(likeness.area.value_or(Rect::of(screen)), Rect::of(screen))},
        side_{likeness.averaged ? square_side : 1},
        columns_{std::max(area_.width / side_, 1)},
        rows_{std::max(area_.height / side_, 1)},
        grey_{likeness.grey} {}

  std::vector<Pixel> sample(const Picture& picture) const {
    skip_unless(picture.size() == screen_ && !area_.empty(),
                "the screen changed its size meanwhile", unjudged::cases);
    std::vector<Pixel> colours;
    colours.reserve(proto::Size{columns_, rows_}.area());
    for (int row = 0; row < rows_; ++row) {
      for (int column = 0; column < columns_; ++column) {
        colours.push_back(side_ == 1 ? picture.colour(area_.x + column, area_.y + row)
                                     : mean_colour(picture, square_at(column, row), grey_));
      }
    }
    return colours;
  }

  Rect place(std::size_t index) const {
    return square_at(static_cast<int>(index) % columns_, static_cast<int>(index) / columns_);
  }

 private:
  /// The last square takes in the remainder, since a sliver's mean would say nothing.
  Rect square_at(int column, int row) const {
    return {area_.x + column * side_, area_.y + row * side_,
            column + 1 == columns_ ? area_.width - column * side_ : side_,
            row + 1 == rows_ ? area_.height - row * side_ : side_};
  }

  proto::Size screen_;
  Rect area_;
  int side_;
  int columns_;
  int rows_;
  bool grey_;
};

std::shared_ptr<const reports::Pictures> evidence(const Picture& raw, const Picture& tested,
                                                  const Grid& grid,
                                                  const std::vector<std::size_t>& suspects) {
  Picture counted{tested.size()};
  for (const std::size_t i : suspects) fill(counted.view().crop(grid.place(i)), 1);
  return reports::pictures_of(raw.view(), tested.view(),
                              [&](int x, int y) { return counted.colour(x, y) != 0; });
}

}  // namespace

bool alike(Pixel a, Pixel b, const Tolerance& tolerance) {
  if (a == b) return true;
  const auto first = channels_of(a);
  const auto second = channels_of(b);
  return std::abs(first[0] - second[0]) <= tolerance[0] &&
         std::abs(first[1] - second[1]) <= tolerance[1] &&
         std::abs(first[2] - second[2]) <= tolerance[2];
}

Tolerance one_step_of(const proto::rfb::PixelFormat& format) {
  if (!format.true_colour) return {};
  const auto step = [](int max) { return max == 255 ? 0 : 255 / std::max(max, 1) + 1; };
  return {step(format.red_max), step(format.green_max), step(format.blue_max)};
}

bool has_colour(const Picture& picture, const Tolerance& tolerance) {
  const int least_spread = std::ranges::max(tolerance);
  const std::span pixels{picture.view().data(), picture.size().area()};
  return std::ranges::any_of(pixels, [&](Pixel pixel) {
    const auto [low, high] = std::ranges::minmax(channels_of(pixel));
    return high - low > least_spread;
  });
}

void require_likeness(Run& run, const Likeness& likeness,
                      const std::function<Picture()>& take_picture) {
  Picture latest = take_picture();
  if (run.raw_picture(likeness.raw_format).size() != latest.size()) run.forget_pictures();
  const Grid grid{likeness, latest.size()};
  const auto fresh_raw = [&] {
    run.forget_pictures();
    return grid.sample(run.raw_picture(likeness.raw_format));
  };

  std::vector<Pixel> raw = grid.sample(run.raw_picture(likeness.raw_format));
  std::vector<Pixel> tested = grid.sample(latest);
  const auto right = [&](std::size_t i) { return alike(raw[i], tested[i], likeness.tolerance); };
  std::vector<std::size_t> suspects;
  const auto find_suspects = [&] {
    suspects.clear();
    for (std::size_t i = 0; i < raw.size(); ++i) {
      if (!right(i)) suspects.push_back(i);
    }
  };
  find_suspects();
  if (!suspects.empty()) {
    // The Raw picture may have been left by an earlier case.
    raw = fresh_raw();
    find_suspects();
  }

  std::size_t moving = 0;
  const auto looks = [&] { return further_looks.size() * (moving > 0 ? rounds_if_moving : 1); };
  for (std::size_t look = 0; look < looks() && !suspects.empty(); ++look) {
    if (further_looks[look % further_looks.size()] == 'T') {
      latest = take_picture();
      tested = grid.sample(latest);
      std::erase_if(suspects, right);
    } else {
      const std::vector<Pixel> again = fresh_raw();
      moving += std::erase_if(suspects, [&](std::size_t i) { return again[i] != raw[i]; });
    }
  }

  if (!suspects.empty()) {
    const std::size_t i = suspects.front();
    throw Fault{fmt::format("#{:06x} at {},{}, as in the server's Raw picture", raw[i],
                            grid.place(i).x, grid.place(i).y),
                fmt::format("#{:06x}; {} of {} {} are wrong every time, while Raw stays the same",
                            tested[i], suspects.size(), raw.size(),
                            likeness.averaged ? "squares' mean colours" : "pixels"),
                evidence(run.raw_picture(likeness.raw_format), latest, grid, suspects)};
  }
  skip_unless((raw.size() - moving) * least_still_share >= raw.size(),
              "too little of the screen keeps still to compare pictures", unjudged::pixels);
  if (moving > 0) run.note("the moving part of the screen was left out");
  if (!likeness.area && std::ranges::count(raw, raw.front()) == std::ssize(raw)) {
    run.note("the screen is one flat colour, which tests little");
    run.leave_unjudged("most of each encoding", "the screen is one flat colour");
  }
}

}  // namespace deskproto::rfb::server_cases
