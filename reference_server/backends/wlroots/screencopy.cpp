#include "reference_server/backends/wlroots/screencopy.hpp"

#include <utility>

#include "reference_server/backends/wlroots/resizer.hpp"
#include "support/descriptor.hpp"
#include "support/failure.hpp"
#include "support/log.hpp"
#include "support/printable.hpp"

namespace deskproto::server::wlroots {
namespace {

using namespace std::chrono_literals;

/// A compositor copies when it next draws, which is about this long at most.
constexpr auto compositor_frame = 17ms;
/// A monitor that sleeps gives no picture.
constexpr auto retry_delay = 500ms;

std::optional<pixman_format_code_t> pixman_format(std::uint32_t format) {
  switch (format) {
    case WL_SHM_FORMAT_XRGB8888:
    case WL_SHM_FORMAT_ARGB8888: return PIXMAN_x8r8g8b8;
    case WL_SHM_FORMAT_XBGR8888:
    case WL_SHM_FORMAT_ABGR8888: return PIXMAN_x8b8g8r8;
    case WL_SHM_FORMAT_XRGB2101010:
    case WL_SHM_FORMAT_ARGB2101010: return PIXMAN_x2r10g10b10;
    case WL_SHM_FORMAT_XBGR2101010:
    case WL_SHM_FORMAT_ABGR2101010: return PIXMAN_x2b10g10r10;
    case WL_SHM_FORMAT_RGB888: return PIXMAN_r8g8b8;
    case WL_SHM_FORMAT_BGR888: return PIXMAN_b8g8r8;
    case WL_SHM_FORMAT_RGB565: return PIXMAN_r5g6b5;
    default: return std::nullopt;
  }
}

}  // namespace

Screencopy::Screencopy(const Options& options, const Notify& notify)
    : display_{options.display},
      wayland_{display_},
      output_{wayland_.output(options.monitor)},
      name_{fmt::format("monitor {} of {}", printable(output_.name), wayland_.name())},
      manager_{wayland_.bind(screencopy_manager)},
      shm_{wayland_.bind(wl_shm_interface, 1)},
      capture_{*this, options.framerate, notify},
      worker_{wayland_.descriptor(), notify} {
  if (!manager_ || !shm_) {
    throw Failure{wayland_.name() + " lacks wlroots' screencopy protocol; leave out --backend"};
  }
  capture_.take_first_frame();
}

Deadline Screencopy::turn() {
  wayland_.dispatch();
  if (output_.gone)
    throw Failure{fmt::format("lost {}: it has been unplugged or switched off", name_)};
  Deadline deadline = capture_.work();
  const Deadline wanted = capture_.wanted_from();
  if (wanted && (stage_ == Stage::idle || stage_ == Stage::failed)) {
    const Clock::time_point due =
        stage_ == Stage::failed ? since_ + retry_delay : *wanted - compositor_frame;
    if (Clock::now() >= due) {
      ask(true);
    } else {
      deadline = std::min(due, deadline.value_or(due));
    }
  }
  wayland_.flush();
  return deadline;
}

void Screencopy::ask(bool only_after_damage) {
  // Where the cursor is drawn in software it is in the picture anyway, and no event gives its
  // shape.
  constexpr int with_cursor = 1;
  frame_ = manager_->create(screencopy_frame, "capture_output", new_id, with_cursor,
                            output_.object->get());
  frame_->listen(
      [this](std::string_view event, const wl_argument* values) { on_event(event, values); });
  stage_ = Stage::asked;
  after_damage_ = only_after_damage;
  all_new_ |= !only_after_damage;
}

void Screencopy::on_event(std::string_view event, const wl_argument* values) {
  if (event == "flags") {
    inverted_ = (values[0].u & 1) != 0;
  } else if (event == "damage") {
    damage_ = enclosing(damage_, {values[0].i, values[1].i, values[2].i, values[3].i});
  } else if (event == "ready") {
    stage_ = Stage::copied;
    capture_.on_damage();
  } else {
    // This also holds if there is no memory for a buffer.
    stage_ = Stage::failed;
    if (event == "buffer" && provide_buffer(values[0].u, {values[1].i, values[2].i}, values[3].i)) {
      frame_->send(after_damage_ && !all_new_ ? "copy_with_damage" : "copy", buffer_->get());
      stage_ = Stage::asked;
    } else {
      all_new_ = true;
    }
  }
  since_ = Clock::now();
}

bool Screencopy::provide_buffer(std::uint32_t format, proto::Size size, int stride) {
  const auto known = pixman_format(format);
  if (!known) unknown_format_ = format;
  if (!known || size.empty()) return false;
  if (buffer_ && picture_.format == *known && picture_.size == size && picture_.stride == stride)
    return true;
  buffer_.reset();
  const int bytes = stride * size.height;
  const Descriptor file{memory_.emplace(static_cast<std::size_t>(bytes)).take_descriptor()};
  if (!file) return false;
  buffer_ = shm_->create(wl_shm_pool_interface, "create_pool", new_id, file.get(), bytes)
                ->create(wl_buffer_interface, "create_buffer", new_id, 0, size.width, size.height,
                         stride, format);
  picture_ = {*known, memory_->data(), size, stride};
  all_new_ = true;
  return true;
}

std::optional<proto::Size> Screencopy::take_damage(std::vector<proto::Rect>& areas) {
  // A copy that still waits for damage shows that there has been none.
  const bool is_current = stage_ == Stage::asked ? !all_new_
                          : stage_ == Stage::copied
                              ? Clock::now() - since_ < 2 * compositor_frame
                              : stage_ == Stage::failed && Clock::now() - since_ < retry_delay;
  if (!is_current) {
    if (stage_ != Stage::asked) ask(false);
    wayland_.wait([this] { return stage_ != Stage::asked; }, 2s);
  }
  if (unknown_format_) {
    throw Failure{fmt::format(
        "{} has the pixel format {:#x}, which is unknown here; set it to 8 bits a colour", name_,
        *unknown_format_)};
  }
  if (!buffer_ || (all_new_ && stage_ != Stage::copied)) return std::nullopt;
  const proto::Size size = output_.orientation.turned(picture_.size);
  if (stage_ != Stage::copied) return picture_.orientation.turned(picture_.size);

  Orientation orientation = output_.orientation;
  orientation.upside_down ^= inverted_;
  all_new_ |= orientation != std::exchange(picture_.orientation, orientation);
  areas.push_back(std::exchange(all_new_, false)
                      ? proto::Rect::of(size)
                      : output_.orientation.seen(damage_, picture_.size));
  damage_ = {};
  stage_ = Stage::idle;
  return size;
}

bool Screencopy::read(const Bands& areas, FrameBuffer& target) {
  areas.for_each([&](proto::Rect area) { picture_.copy(area, target.pixels); });
  return true;
}

ResizeOutcome Screencopy::resize(proto::Size size, const Monitors& monitors) {
  if (!is_undivided(size, monitors)) return ResizeOutcome::size_refused;
  const proto::Size mode = output_.orientation.turned(size);
  if (mode == output_.mode) return ResizeOutcome::done;
  if (!set_mode(display_, output_.name, mode)) {
    log::info("cannot resize {} to {}x{}: the compositor refused", name_, size.width, size.height);
    return ResizeOutcome::size_refused;
  }
  frame_.reset();
  stage_ = Stage::idle;
  return ResizeOutcome::done;
}

}  // namespace deskproto::server::wlroots
