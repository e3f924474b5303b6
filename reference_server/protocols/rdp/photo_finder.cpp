#include "reference_server/protocols/rdp/photo_finder.hpp"

namespace deskproto::server::rdp {
namespace {

using proto::Rect;

constexpr int cell_side = 64;
constexpr std::size_t least_pixels = 3 * cell_side * cell_side;

/// Even in dense text, most pixels are like the one to their left or the one above.
bool is_photo(proto::PictureView picture) {
  std::size_t pixels = 0;
  std::size_t unlike = 0;
  for (int y = 1; y < picture.height(); y += 3) {
    const auto above = picture.row(y - 1), row = picture.row(y);
    for (std::size_t x = 1; x < row.size(); ++x, ++pixels) {
      unlike += row[x] == row[x - 1] || row[x] == above[x] ? 0U : 1U;
    }
  }
  return unlike * 5 > pixels * 2;
}

Rect even_within(Rect area) {
  const int left = (area.x + 1) & ~1, top = (area.y + 1) & ~1;
  return {left, top, (area.right() & ~1) - left, (area.bottom() & ~1) - top};
}

}  // namespace

Damage::Set find_photos(proto::PictureView screen, const Damage::Set& changed, bool even_small) {
  Damage::Set photos;
  for_each_tile(screen.bounds(), {cell_side, cell_side}, [&](Rect cell) {
    const Rect part = even_within((changed & cell).bounds());
    if (!part.empty() && is_photo(screen.crop(part))) photos |= part;
  });
  return photos.area() >= (even_small ? least_pixels / 12 : least_pixels) ? photos : Damage::Set{};
}

}  // namespace deskproto::server::rdp
