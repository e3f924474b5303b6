#include <fmt/format.h>

#include <algorithm>
#include <cstdlib>

#include "conformance/protocols/selkies/viewer.hpp"

namespace deskproto::selkies {
namespace {

/// Every codec here is lossy, so pictures are compared by the mean colours of squares.
constexpr proto::Size square{32, 32};
constexpr int tolerance = 24;
constexpr int steady_tolerance = 2;
constexpr int rounds = 6;

struct Square {
  proto::Rect area;
  proto::Pixel reference = 0;
  proto::Pixel seen = 0;
};

proto::Pixel mean(const pixels::Picture& picture, proto::Rect area) {
  std::array<unsigned, 3> sums{};
  for (int y = area.y; y < area.bottom(); ++y) {
    for (int x = area.x; x < area.right(); ++x) {
      for (unsigned i = 0; i < 3; ++i) sums[i] += picture.colour(x, y) >> 8 * i & 0xFF;
    }
  }
  const auto count = static_cast<unsigned>(area.size().area());
  return proto::rgb(sums[2] / count, sums[1] / count, sums[0] / count);
}

int distance(proto::Pixel a, proto::Pixel b) {
  int most = 0;
  for (const int shift : {0, 8, 16}) {
    most = std::max(
        most, std::abs(static_cast<int>(a >> shift & 0xFF) - static_cast<int>(b >> shift & 0xFF)));
  }
  return most;
}

pixels::Picture picture_of_newcomer(const Viewer& viewer) {
  try {
    const auto newcomer = viewer.companion();
    newcomer->watch();
    return newcomer->picture();
  } catch (const Fault& fault) {
    throw Unsupported{fmt::format("no second viewer to compare with: {}", fault.what())};
  }
}

}  // namespace

void require_likeness(Viewer& viewer, const std::function<void()>& prepare) {
  pixels::Picture reference = picture_of_newcomer(viewer);
  const proto::Size size = reference.size();
  std::vector<Square> suspects;
  for_each_tile(reference.bounds(), square,
                [&](proto::Rect area) { suspects.push_back({area, mean(reference, area)}); });
  for (int round = 0; round < rounds; ++round) {
    prepare();
    const pixels::Picture picture = viewer.picture();
    if (picture.size() != size) throw Unsupported{"the two viewers' sizes differ"};
    for (Square& each : suspects) each.seen = mean(picture, each.area);
    std::erase_if(suspects, [](const Square& each) {
      return distance(each.seen, each.reference) <= tolerance;
    });
    if (suspects.empty()) return;

    // An uneven pause keeps the looks out of step with anything that blinks.
    viewer.wait_open([] { return false; }, std::chrono::milliseconds{round * round * 17});
    reference = picture_of_newcomer(viewer);
    if (reference.size() != size) throw Unsupported{"the screen's size keeps changing"};
    std::erase_if(suspects, [&](const Square& each) {
      return distance(mean(reference, each.area), each.reference) > steady_tolerance;
    });
    if (suspects.empty()) return;
  }
  const Square& first = suspects.front();
  throw Fault{fmt::format("about #{:06x} in the square at {},{}, as each new viewer sees it",
                          first.reference, first.area.x, first.area.y),
              fmt::format("#{:06x}; {} squares are wrong every time", first.seen, suspects.size())};
}

}  // namespace deskproto::selkies
