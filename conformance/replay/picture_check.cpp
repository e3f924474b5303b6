#include "conformance/replay/picture_check.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "conformance/reports/pictures.hpp"

namespace deskproto::replay {
namespace {

using proto::rfb::Encoding;

/// A blinking caret can be one way in both Raw pictures, and the other way between them.
constexpr int attempts = 3;

struct Shot {
  pixels::Picture picture;
  Coverage coverage;

  bool exact(int x, int y) const { return coverage.at(x, y) == Coverage::Quality::exact; }
};

Shot take_shot(Viewer& viewer, const std::vector<Encoding>& encodings) {
  viewer.set_encodings(encodings);
  viewer.refresh(viewer.screen());
  return {viewer.connection().picture(), viewer.coverage()};
}

struct Comparison {
  std::size_t compared = 0;
  std::size_t different = 0;
  proto::Point first;
};

bool comparable(const Shot& before, const Shot& encoded, const Shot& after, int x, int y) {
  return before.exact(x, y) && encoded.exact(x, y) && after.exact(x, y) &&
         before.picture.colour(x, y) == after.picture.colour(x, y);
}

Comparison compare(const Shot& before, const Shot& encoded, const Shot& after) {
  Comparison result;
  const proto::Size size = encoded.picture.size();
  if (before.picture.size() != size || after.picture.size() != size) return result;
  for (int y = 0; y < size.height; ++y) {
    for (int x = 0; x < size.width; ++x) {
      if (!comparable(before, encoded, after, x, y)) continue;
      const proto::Pixel raw = before.picture.colour(x, y);
      ++result.compared;
      if (encoded.picture.colour(x, y) != raw && result.different++ == 0) result.first = {x, y};
    }
  }
  return result;
}

}  // namespace

void check_picture(Viewer& viewer, Scorecard& scorecard) {
  const std::vector<Encoding> recorded = viewer.encodings();
  // The pseudo-encodings stay, since they decide whether the cursor is drawn in.
  std::vector<Encoding> raw = recorded;
  std::erase_if(raw, [](Encoding each) { return proto::rfb::pixel_encodings.contains(each); });
  const auto compressing = [](Encoding each) {
    return each != Encoding::raw && proto::rfb::pixel_encodings.contains(each);
  };
  if (std::ranges::none_of(recorded, compressing)) {
    viewer.refresh(viewer.screen());
    return scorecard.describe(RuleId::picture, "the viewer takes only Raw");
  }
  raw.insert(raw.begin(), Encoding::raw);

  viewer.settle();
  for (int attempt = 1;; ++attempt) {
    const Shot before = take_shot(viewer, raw);
    const Shot encoded = take_shot(viewer, recorded);
    const Shot after = take_shot(viewer, raw);
    const Comparison result = compare(before, encoded, after);
    if (result.compared == 0) {
      return scorecard.describe(RuleId::picture, "every pixel was sent lossily, or was changing");
    }
    if (result.different == 0) {
      scorecard.kept(RuleId::picture, "comparison");
      return scorecard.describe(
          RuleId::picture,
          fmt::format("{} still and lossless pixels agree with Raw", result.compared));
    }
    if (attempt < attempts) continue;
    const auto is_wrong = [&](int x, int y) {
      return comparable(before, encoded, after, x, y) &&
             before.picture.colour(x, y) != encoded.picture.colour(x, y);
    };
    const auto [x, y] = result.first;
    return viewer.broke(
        RuleId::picture,
        Fault{fmt::format("#{:06x} at {},{}, as in Raw", before.picture.colour(x, y), x, y),
              fmt::format("#{:06x}; {} of {} pixels differ", encoded.picture.colour(x, y),
                          result.different, result.compared),
              reports::pictures_of(before.picture.view(), encoded.picture.view(), is_wrong)});
  }
}

}  // namespace deskproto::replay
