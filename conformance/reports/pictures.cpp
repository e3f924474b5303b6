#include "conformance/reports/pictures.hpp"

#include <algorithm>
#include <cstdint>
#include <vector>

#include "proto/adapters/libpng.hpp"

namespace deskproto::reports {
namespace {

/// A broken server fails dozens of cases, and one page holds the pictures of them all.
constexpr proto::Size largest_shown{384, 288};
constexpr proto::Pixel wrong_colour = proto::rgb(230, 0, 60);

/// Where a window of `length` takes in the most, in the middle of the first run of such places.
int densest_start(const std::vector<std::int64_t>& counts, int length) {
  const auto size = static_cast<std::size_t>(length);
  std::int64_t sum = 0;
  std::int64_t best = -1;
  int first = 0;
  int last = 0;
  for (std::size_t end = 0; end < counts.size(); ++end) {
    sum += counts[end] - (end >= size ? counts[end - size] : 0);
    const int start = static_cast<int>(end) + 1 - length;
    if (start < 0) continue;
    if (sum > best) {
      best = sum;
      first = last = start;
    } else if (sum == best && last + 1 == start) {
      last = start;
    }
  }
  return (first + last) / 2;
}

proto::Rect worst_area(proto::Size size, const IsWrong& is_wrong) {
  proto::Rect area{0, 0, std::min(size.width, largest_shown.width),
                   std::min(size.height, largest_shown.height)};
  std::vector<std::int64_t> in_row(static_cast<std::size_t>(size.height));
  for (int y = 0; y < size.height; ++y) {
    for (int x = 0; x < size.width; ++x)
      in_row[static_cast<std::size_t>(y)] += is_wrong(x, y) ? 1 : 0;
  }
  area.y = densest_start(in_row, area.height);
  std::vector<std::int64_t> in_column(static_cast<std::size_t>(size.width));
  for (int y = area.y; y < area.bottom(); ++y) {
    for (int x = 0; x < size.width; ++x)
      in_column[static_cast<std::size_t>(x)] += is_wrong(x, y) ? 1 : 0;
  }
  area.x = densest_start(in_column, area.width);
  return area;
}

proto::Pixel faded(proto::Pixel pixel) {
  const unsigned grey = ((pixel >> 16 & 255) + 2 * (pixel >> 8 & 255) + (pixel & 255)) / 4;
  const unsigned pale = 191 + grey / 4;
  return proto::rgb(pale, pale, pale);
}

std::string png_of(proto::PictureView picture) {
  // More than deflate can make of three bytes a pixel and one a row.
  std::vector<std::uint8_t> buffer(5 * picture.size().area() + 4096);
  const auto png = proto::adapters::PngEncoder{}.encode(picture, {}, buffer);
  return png ? std::string{proto::as_text(*png)} : std::string{};
}

}  // namespace

std::shared_ptr<const Pictures> pictures_of(proto::PictureView expected, proto::PictureView actual,
                                            const IsWrong& is_wrong) {
  const proto::Size size = intersection(expected.bounds(), actual.bounds()).size();
  if (size.empty()) return nullptr;
  const IsWrong differs = [&](int x, int y) {
    return ((expected.at(x, y) ^ actual.at(x, y)) & proto::rgb_mask) != 0;
  };
  const IsWrong& counts = is_wrong ? is_wrong : differs;
  const proto::Rect area = worst_area(size, counts);
  std::vector<proto::Pixel> marks;
  marks.reserve(area.size().area());
  for (int y = area.y; y < area.bottom(); ++y) {
    for (int x = area.x; x < area.right(); ++x) {
      marks.push_back(counts(x, y) ? wrong_colour : faded(expected.at(x, y)));
    }
  }
  return std::make_shared<const Pictures>(Pictures{size, area, png_of(expected.crop(area)),
                                                   png_of(actual.crop(area)),
                                                   png_of({marks.data(), area.size()})});
}

}  // namespace deskproto::reports
