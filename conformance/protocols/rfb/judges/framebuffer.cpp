#include "conformance/protocols/rfb/judges/framebuffer.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "proto/adapters/libpng.hpp"
#include "support/failure.hpp"
#include "support/output_file.hpp"

namespace deskproto::rfb {

void Framebuffer::resize(proto::Size size) {
  pixels::Zeroed<proto::Pixel> pixels(size.area());
  const proto::MutablePictureView resized{pixels.data(), size};
  const proto::Rect shared = intersection(view().bounds(), resized.bounds());
  for (int y = 0; y < shared.height; ++y) {
    const auto row = view().crop(shared).row(y);
    // A row that was never drawn takes no memory as long as it is not written to.
    const bool drawn = std::ranges::any_of(row, [](proto::Pixel pixel) { return pixel != 0; });
    if (drawn) std::ranges::copy(row, resized.row(y).begin());
  }
  pixels_ = std::move(pixels);
  size_ = size;
}

bool Framebuffer::draw(const proto::rfb::H264Rectangle& rectangle) {
  constexpr std::size_t most_contexts = 64;
  if (rectangle.payload.first()) frames_.clear();
  frames_.insert(frames_.end(), rectangle.payload.data.begin(), rectangle.payload.data.end());
  if (!rectangle.payload.last()) return true;

  const auto same_area = [&](const VideoContext& each) { return each.area == rectangle.area; };
  if ((rectangle.flags & rectangle.reset_all_contexts) != 0) contexts_.clear();
  if ((rectangle.flags & rectangle.reset_context) != 0) contexts_.remove_if(same_area);
  if (frames_.empty() || rectangle.area.empty()) return true;

  if (const auto known = std::ranges::find_if(contexts_, same_area); known != contexts_.end()) {
    contexts_.splice(contexts_.begin(), contexts_, known);
  } else {
    if (contexts_.size() == most_contexts) contexts_.pop_back();
    contexts_.push_front({rectangle.area, {}});
  }
  return contexts_.front().decoder.decode(frames_, view().crop(rectangle.area));
}

void Framebuffer::write_png(proto::PictureView picture, const std::string& path) {
  // More than deflate can make of three bytes a pixel and one a row.
  const std::size_t room = 5 * picture.size().area() + 4096;
  const auto buffer = std::make_unique_for_overwrite<std::uint8_t[]>(room);
  const auto png = proto::adapters::PngEncoder{}.encode(picture, {}, {buffer.get(), room});
  if (!png)
    throw Failure{fmt::format("a {}x{} PNG cannot be made", picture.width(), picture.height())};

  OutputFile file{path};
  file.write(proto::as_text(*png));
  file.commit();
}

}  // namespace deskproto::rfb
