#include "reference_server/backends/x11/capture/screen_reader.hpp"

#include <sys/socket.h>

#include <array>
#include <utility>

#include "reference_server/backends/x11/backend.hpp"
#include "support/failure.hpp"
#include "support/log.hpp"

namespace deskproto::server::x11 {
namespace {

constexpr std::uint32_t all_planes = ~0U;
/// Small replies are converted while the next are on their way.
constexpr std::size_t plain_reply_bytes = 120 * 1024;

const xcb_visualtype_t* root_visual(const xcb_screen_t& screen) {
  for (auto depths = xcb_screen_allowed_depths_iterator(&screen); depths.rem > 0;
       xcb_depth_next(&depths)) {
    for (auto visuals = xcb_depth_visuals_iterator(depths.data); visuals.rem > 0;
         xcb_visualtype_next(&visuals)) {
      if (visuals.data->visual_id == screen.root_visual) return visuals.data;
    }
  }
  return nullptr;
}

PixelLayout::Description describe_screen(const Connection& x) {
  const xcb_setup_t* setup = xcb_get_setup(x);
  const std::span formats{xcb_setup_pixmap_formats(setup), setup->pixmap_formats_len};
  const auto format = std::ranges::find(formats, x.screen().root_depth, &xcb_format_t::depth);
  const xcb_visualtype_t* visual = root_visual(x.screen());
  if (visual == nullptr || visual->_class != XCB_VISUAL_CLASS_TRUE_COLOR ||
      format == formats.end() || (format->bits_per_pixel != 16 && format->bits_per_pixel != 32)) {
    throw Failure{
        fmt::format("X display {} (depth {}) is not TrueColor at 16 or 32 bits a pixel; "
                    "start it at depth 16, 24 or 30 with its default visual",
                    x.display(), x.screen().root_depth)};
  }
  return {format->bits_per_pixel,
          format->scanline_pad,
          setup->image_byte_order == XCB_IMAGE_ORDER_MSB_FIRST,
          {visual->red_mask, visual->green_mask, visual->blue_mask}};
}

bool is_local(const Connection& x) {
  sockaddr_storage address{};
  socklen_t length = sizeof address;
  getsockname(xcb_get_file_descriptor(x), reinterpret_cast<sockaddr*>(&address), &length);
  return address.ss_family == AF_UNIX;
}

bool has_shared_pixmaps(const Connection& x) {
  const auto shm = x.reply(xcb_shm_query_version_reply, xcb_shm_query_version(x));
  return shm && shm->shared_pixmaps != 0 && shm->pixmap_format == XCB_IMAGE_FORMAT_Z_PIXMAP;
}

/// Calls an image request, whose coordinates are 16 bits wide.
template <class Function, class... Rest>
unsigned request_image(Function function, const Connection& x, proto::Rect area, Rest... rest) {
  return function(x, x.root(), static_cast<std::int16_t>(area.x), static_cast<std::int16_t>(area.y),
                  static_cast<std::uint16_t>(area.width), static_cast<std::uint16_t>(area.height),
                  rest...)
      .sequence;
}

xcb_get_image_cookie_t get_image(xcb_connection_t* x, xcb_window_t window, std::int16_t left,
                                 std::int16_t top, std::uint16_t width, std::uint16_t height) {
  return xcb_get_image(x, XCB_IMAGE_FORMAT_Z_PIXMAP, window, left, top, width, height, all_planes);
}

}  // namespace

ScreenReader::ScreenReader(const Connection& x) : x_{x}, layout_{describe_screen(x)} {
  // Only plain GetImage shows this: through MIT-SHM, a rootless X server gives a black picture.
  if (!x.reply(xcb_get_image_reply, get_image(x, x.root(), 0, 0, 1, 1)) && !x.broken()) {
    throw Rootless{
        fmt::format("X display {} has no picture, as a rootless Xwayland has none; leave "
                    "out --display, or name the Wayland display, such as wayland-0",
                    x.display())};
  }
  if (!x.has(xcb_shm_id)) {
    fall_back("has no MIT-SHM");
  } else if (!is_local(x)) {
    fall_back("is reached over the network, out of reach of MIT-SHM");
  } else if (layout_.native() && has_shared_pixmaps(x)) {
    copier_ = xcb_generate_id(x);
    const std::array<std::uint32_t, 2> values{XCB_SUBWINDOW_MODE_INCLUDE_INFERIORS, 0};
    xcb_create_gc(x, copier_, x.root(), XCB_GC_SUBWINDOW_MODE | XCB_GC_GRAPHICS_EXPOSURES,
                  values.data());
  }
}

void ScreenReader::fall_back(std::string_view cause) {
  shared_ = false;
  if (x_.broken()) return;
  log::warn("X display {} {}; capturing with GetImage, which is slower", x_.display(), cause);
}

void ScreenReader::on_resize() {
  if (staging_) detach(*staging_);
  staging_.reset();
}

/// A descriptor, unlike a System V id, means the same on both sides of a container's boundary.
bool ScreenReader::attach(SharedMemory& memory) {
  if (memory.memory_id != 0) return true;
  const int descriptor = memory.take_descriptor();  // libxcb closes it.
  if (descriptor < 0) return false;
  const xcb_shm_seg_t segment = xcb_generate_id(x_);
  if (!x_.succeeded(xcb_shm_attach_fd_checked(x_, segment, descriptor, 0))) {
    fall_back("refused to attach MIT-SHM memory");
    return false;
  }
  memory.memory_id = segment;
  return true;
}

void ScreenReader::detach(SharedMemory& memory) const {
  if (memory.image_id != 0) xcb_free_pixmap(x_, std::exchange(memory.image_id, 0));
  if (memory.memory_id != 0) xcb_shm_detach(x_, std::exchange(memory.memory_id, 0));
}

bool ScreenReader::read(const Bands& areas, proto::Point origin, FrameBuffer& target) {
  origin_ = origin;
  requests_.clear();
  if (!shared_ || !attach(target.memory)) return read_plain(areas, target);
  if (copier_ != 0 && copy_to_pixmap(areas, target)) return true;
  if (!staging_) staging_.emplace(layout_.image_bytes(target.pixels.size()));
  return attach(*staging_) ? read_shared(areas, target) : read_plain(areas, target);
}

bool ScreenReader::copy_to_pixmap(const Bands& areas, FrameBuffer& target) {
  const auto side = [](int pixels) { return static_cast<std::uint16_t>(pixels); };
  const auto place = [](int pixels) { return static_cast<std::int16_t>(pixels); };
  const proto::Size size = target.pixels.size();
  if (target.memory.image_id == 0) {
    const xcb_pixmap_t pixmap = xcb_generate_id(x_);
    if (!x_.succeeded(xcb_shm_create_pixmap_checked(x_, pixmap, x_.root(), side(size.width),
                                                    side(size.height), x_.screen().root_depth,
                                                    target.memory.memory_id, 0))) {
      xcb_free_gc(x_, std::exchange(copier_, 0));
      return false;
    }
    target.memory.image_id = pixmap;
  }
  areas.for_each([&](proto::Rect area) {
    xcb_copy_area(x_, x_.root(), target.memory.image_id, copier_, place(area.x + origin_.x),
                  place(area.y + origin_.y), place(area.x), place(area.y), side(area.width),
                  side(area.height));
  });
  // Unlike a copy, this fails if the screen has shrunk or may not be read.
  const proto::Rect corner{origin_.x + size.width - 1, origin_.y + size.height - 1, 1, 1};
  return x_.reply(xcb_get_image_reply,
                  xcb_get_image_cookie_t{request_image(get_image, x_, corner)}) != nullptr;
}

bool ScreenReader::read_shared(const Bands& areas, FrameBuffer& target) {
  std::size_t staged_bytes = 0;
  areas.for_each([&](proto::Rect area) {
    const bool in_place = layout_.native() && area.width == target.pixels.width();
    const std::size_t offset = in_place ? layout_.image_bytes({area.width, area.y}) : staged_bytes;
    const unsigned sequence =
        request_image(xcb_shm_get_image, x_, shifted(area, origin_), all_planes,
                      std::uint8_t{XCB_IMAGE_FORMAT_Z_PIXMAP},
                      in_place ? target.memory.memory_id : staging_->memory_id,
                      static_cast<std::uint32_t>(offset));
    requests_.push_back({sequence, area, in_place ? nullptr : staging_->data() + offset});
    if (!in_place) staged_bytes += layout_.image_bytes(area.size());
  });

  bool complete = true;
  for (const auto& [sequence, area, staged] : requests_) {
    if (!x_.reply(xcb_shm_get_image_reply, xcb_shm_get_image_cookie_t{sequence})) {
      complete = false;
    } else if (staged != nullptr) {
      layout_.convert(staged, target.pixels.crop(area));
    }
  }
  return complete;
}

bool ScreenReader::read_plain(const Bands& areas, FrameBuffer& target) {
  areas.for_each([&](proto::Rect area) {
    const auto rows = static_cast<int>(plain_reply_bytes / layout_.image_bytes({area.width, 1}));
    proto::for_each_tile(area, {area.width, rows}, [&](proto::Rect strip) {
      requests_.push_back({request_image(get_image, x_, shifted(strip, origin_)), strip, nullptr});
    });
  });

  bool complete = true;
  for (const Request& request : requests_) {
    const auto image = x_.reply(xcb_get_image_reply, xcb_get_image_cookie_t{request.sequence});
    if (!image || std::cmp_less(xcb_get_image_data_length(image.get()),
                                layout_.image_bytes(request.area.size()))) {
      complete = false;
      continue;
    }
    layout_.convert(reinterpret_cast<const std::byte*>(xcb_get_image_data(image.get())),
                    target.pixels.crop(request.area));
  }
  return complete;
}

}  // namespace deskproto::server::x11
