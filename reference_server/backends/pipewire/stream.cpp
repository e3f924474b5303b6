#include "reference_server/backends/pipewire/stream.hpp"

#include <spa/param/video/format-utils.h>

#include <array>
#include <cstdlib>
#include <span>
#include <utility>

#include "reference_server/screen/cursor.hpp"
#include "support/log.hpp"
#include "support/memory.hpp"

namespace deskproto::server::pipewire {
namespace {

using namespace std::chrono_literals;

constexpr int most_damage_areas = 16;
constexpr std::uint32_t largest_side = 16384;

constexpr int cursor_bytes(int side) {
  return static_cast<int>(sizeof(spa_meta_cursor) + sizeof(spa_meta_bitmap)) + side * side * 4;
}

/// Writes PipeWire's parameters, which last as long as it does.
class Parameters {
 public:
  /// With no modifier among them, pictures come in plain memory.
  const spa_pod* formats(std::optional<proto::Size> fixed, int framerate) {
    const auto side = [](int pixels) { return static_cast<std::uint32_t>(pixels); };
    const spa_rectangle usual =
        fixed ? spa_rectangle{side(fixed->width), side(fixed->height)} : spa_rectangle{1920, 1080};
    const spa_rectangle least = fixed ? usual : spa_rectangle{1, 1};
    const spa_rectangle most = fixed ? usual : spa_rectangle{largest_side, largest_side};
    const spa_fraction variable{0, 1}, slowest{1, 1}, fastest{side(framerate), 1};
    return object(
        SPA_TYPE_OBJECT_Format, SPA_PARAM_EnumFormat, SPA_FORMAT_mediaType,
        SPA_POD_Id(SPA_MEDIA_TYPE_video), SPA_FORMAT_mediaSubtype,
        SPA_POD_Id(SPA_MEDIA_SUBTYPE_raw), SPA_FORMAT_VIDEO_format,
        SPA_POD_CHOICE_ENUM_Id(5, SPA_VIDEO_FORMAT_BGRx, SPA_VIDEO_FORMAT_BGRx,
                               SPA_VIDEO_FORMAT_BGRA, SPA_VIDEO_FORMAT_RGBx, SPA_VIDEO_FORMAT_RGBA),
        SPA_FORMAT_VIDEO_size, SPA_POD_CHOICE_RANGE_Rectangle(&usual, &least, &most),
        SPA_FORMAT_VIDEO_framerate, SPA_POD_Fraction(&variable), SPA_FORMAT_VIDEO_maxFramerate,
        SPA_POD_CHOICE_RANGE_Fraction(&fastest, &slowest, &fastest));
  }
  const spa_pod* buffers() {
    return object(SPA_TYPE_OBJECT_ParamBuffers, SPA_PARAM_Buffers, SPA_PARAM_BUFFERS_buffers,
                  SPA_POD_CHOICE_RANGE_Int(4, 2, 8), SPA_PARAM_BUFFERS_dataType,
                  SPA_POD_CHOICE_FLAGS_Int(1 << SPA_DATA_MemFd | 1 << SPA_DATA_MemPtr));
  }
  const spa_pod* metadata(spa_meta_type type, int least_bytes, int most_bytes) {
    return object(SPA_TYPE_OBJECT_ParamMeta, SPA_PARAM_Meta, SPA_PARAM_META_type, SPA_POD_Id(type),
                  SPA_PARAM_META_size,
                  SPA_POD_CHOICE_RANGE_Int(most_bytes, least_bytes, most_bytes));
  }

 private:
  const spa_pod* object(std::uint32_t type, std::uint32_t id, auto... fields) {
    spa_pod_frame frame{};
    spa_pod_builder_push_object(&builder_, &frame, type, id);
    spa_pod_builder_add(&builder_, fields..., 0);
    return static_cast<const spa_pod*>(spa_pod_builder_pop(&builder_, &frame));
  }

  alignas(8) std::array<std::byte, 1024> room_{};
  spa_pod_builder builder_{.data = room_.data(), .size = sizeof room_};
};

pw_loop* new_loop() {
  pw_init(nullptr, nullptr);
  // It would write to standard error itself, and so could wait for the log's reader.
  if (std::getenv("PIPEWIRE_DEBUG") == nullptr) pw_log_set_level(SPA_LOG_LEVEL_NONE);
  pw_loop* loop = pw_loop_new(nullptr);
  if (loop == nullptr)
    throw Failure{"cannot load PipeWire's plugins; install the package pipewire"};
  return loop;
}

VideoStream& self(void* data) { return *static_cast<VideoStream*>(data); }

}  // namespace

const pw_stream_events VideoStream::stream_events{
    .version = PW_VERSION_STREAM_EVENTS,
    .state_changed =
        [](void* data, pw_stream_state /*old*/, pw_stream_state state, const char* error) {
          if (error != nullptr) log::debug("PipeWire: {}", error);
          self(data).ended_ |=
              state == PW_STREAM_STATE_ERROR || state == PW_STREAM_STATE_UNCONNECTED;
        },
    .param_changed =
        [](void* data, std::uint32_t id, const spa_pod* parameter) {
          if (id == SPA_PARAM_Format && parameter != nullptr) self(data).on_format(parameter);
        },
    .remove_buffer =
        [](void* data, pw_buffer* buffer) {
          if (self(data).held_ == buffer) self(data).held_ = nullptr;
        },
    .process = [](void* data) { self(data).take_buffers(); }};

const pw_registry_events VideoStream::registry_events{
    .version = PW_VERSION_REGISTRY_EVENTS, .global_remove = [](void* data, std::uint32_t id) {
      self(data).ended_ |= id == self(data).node_;
    }};

VideoStream::VideoStream(Grant& grant, const screen::Options& options, screen::Notify notify)
    : notify_{std::move(notify)},
      node_{grant.node},
      framerate_{options.framerate},
      loop_{new_loop()},
      context_{pw_context_new(loop_.get(), nullptr, 0)},
      capture_{*this, options.framerate, notify_},
      worker_{pw_loop_get_fd(loop_.get()), notify_} {
  pw_core* const core =
      !context_        ? nullptr
      : grant.pipewire ? pw_context_connect_fd(context_.get(), grant.pipewire.release(), nullptr, 0)
                       : pw_context_connect(context_.get(), nullptr, 0);
  if (core == nullptr)
    throw Failure{"cannot connect to PipeWire; start pipewire and wireplumber in this session"};
  pw_registry* const registry = pw_core_get_registry(core, PW_VERSION_REGISTRY, 0);
  stream_.reset(pw_stream_new(core, "deskproto",
                              pw_properties_new(PW_KEY_MEDIA_TYPE, "Video", PW_KEY_MEDIA_CATEGORY,
                                                "Capture", PW_KEY_MEDIA_ROLE, "Screen", nullptr)));
  if (registry == nullptr || !stream_) throw std::bad_alloc{};
  pw_proxy_add_object_listener(reinterpret_cast<pw_proxy*>(registry), &registry_hook_,
                               &registry_events, this);
  pw_stream_add_listener(stream_.get(), &stream_hook_, &stream_events, this);

  // PipeWire calls back on a thread of its own unless ours is in the loop, so ours does all the
  // rest.
  const auto size =
      grant.is_virtual ? options.size.value_or(screen::usual_size) : std::optional<proto::Size>{};
  std::future<void> started = started_.get_future();
  worker_.start("capture", [this, size] { return turn(size); }, [this] { leave_loop(); });
  started.get();
}

void VideoStream::connect(std::optional<proto::Size> size) {
  Parameters parameters;
  const spa_pod* formats = parameters.formats(size, framerate_);
  // Were it to reconnect, the next source could be a camera.
  const auto flags = static_cast<pw_stream_flags>(
      PW_STREAM_FLAG_AUTOCONNECT | PW_STREAM_FLAG_DONT_RECONNECT |
      PW_STREAM_FLAG_MAP_BUFFERS);  // NOLINT(clang-analyzer-optin.core.EnumCastOutOfRange)
  if (pw_stream_connect(stream_.get(), PW_DIRECTION_INPUT, node_, flags, &formats, 1) < 0 ||
      !wait([this] { return held_ != nullptr; }, 20s)) {
    throw Failure{
        "no picture has come from PipeWire; check that wireplumber is running, and that the "
        "monitor is awake"};
  }
  capture_.take_first_frame();
}

screen::Deadline VideoStream::turn(std::optional<proto::Size> first_size) try {
  if (!std::exchange(entered_, true)) {
    pw_loop_enter(loop_.get());
    try {
      connect(first_size);
    } catch (const std::exception&) {
      started_.set_exception(std::current_exception());
      throw;
    }
    started_.set_value();
  }
  iterate(0);
  return capture_.work();
} catch (const Failure&) {
  leave_loop();
  throw;
}

void VideoStream::leave_loop() {
  stream_.reset();
  pw_loop_leave(loop_.get());
}

void VideoStream::iterate(int milliseconds) {
  pw_loop_iterate(loop_.get(), milliseconds);
  if (ended_) throw Failure{session_lost};
}

bool VideoStream::wait(const std::function<bool()>& done, Clock::duration patience) {
  const Clock::time_point deadline = Clock::now() + patience;
  while (!done() && Clock::now() < deadline) iterate(100);
  return done();
}

void VideoStream::on_format(const spa_pod* format) {
  spa_video_info_raw info{};
  if (spa_format_video_raw_parse(format, &info) < 0 || info.size.width > largest_side ||
      info.size.height > largest_side)
    return;
  const bool is_rgb = info.format == SPA_VIDEO_FORMAT_RGBx || info.format == SPA_VIDEO_FORMAT_RGBA;
  agreed_ = {.format = is_rgb ? PIXMAN_x8b8g8r8 : PIXMAN_x8r8g8b8,
             .size = {static_cast<int>(info.size.width), static_cast<int>(info.size.height)}};
  constexpr int region = sizeof(spa_meta_region);
  Parameters parameters;
  std::array wishes{parameters.buffers(),
                    parameters.metadata(SPA_META_VideoDamage, region, most_damage_areas * region),
                    parameters.metadata(SPA_META_Cursor, cursor_bytes(1), cursor_bytes(384))};
  pw_stream_update_params(stream_.get(), wishes.data(), wishes.size());
}

void VideoStream::take_buffers() {
  while (pw_buffer* buffer = pw_stream_dequeue_buffer(stream_.get())) {
    if_memory_allows("the cursor", [&] { take_cursor(*buffer->buffer); });
    if (take_picture(*buffer)) std::swap(buffer, held_);
    if (buffer != nullptr) pw_stream_queue_buffer(stream_.get(), buffer);
  }
}

/// A buffer may carry only the cursor.
bool VideoStream::take_picture(pw_buffer& buffer) {
  if (buffer.buffer->n_datas == 0 || agreed_.size.empty()) return false;
  const spa_data& data = buffer.buffer->datas[0];
  const spa_chunk chunk = *data.chunk;
  if (data.data == nullptr || chunk.size == 0 ||
      (chunk.flags & int{SPA_CHUNK_FLAG_CORRUPTED}) != 0 || chunk.stride < 4 * agreed_.size.width ||
      chunk.offset + std::int64_t{chunk.stride} * agreed_.size.height > data.maxsize) {
    return false;
  }
  picture_ = {agreed_.format, static_cast<std::byte*>(data.data) + chunk.offset, agreed_.size,
              chunk.stride};
  width_ = picture_.size.width;
  height_ = picture_.size.height;

  proto::Rect damage;
  if (const spa_meta* meta = spa_buffer_find_meta(buffer.buffer, SPA_META_VideoDamage)) {
    for (const auto& [area] : std::span{static_cast<const spa_meta_region*>(meta->data),
                                        meta->size / sizeof(spa_meta_region)}) {
      if (area.size.width == 0 || area.size.height == 0) break;
      damage = screen::enclosing(
          damage, {area.position.x, area.position.y, static_cast<int>(area.size.width),
                   static_cast<int>(area.size.height)});
    }
  }
  damage_ = screen::enclosing(
      damage_, damage.empty() || held_ == nullptr ? proto::Rect::of(picture_.size) : damage);
  capture_.on_damage();
  return true;
}

void VideoStream::take_cursor(const spa_buffer& buffer) {
  const spa_meta* meta = spa_buffer_find_meta(&buffer, SPA_META_Cursor);
  if (meta == nullptr || meta->size < sizeof(spa_meta_cursor)) return;
  const spa_meta_cursor cursor = *static_cast<const spa_meta_cursor*>(meta->data);
  if (cursor.id == 0) return;
  const proto::Point position{cursor.position.x, cursor.position.y};
  if (position != std::exchange(pointer_, position) &&
      Clock::now() - last_own_move_.load() > 500ms) {
    notify_(screen::notice::PointerMoved{position, 0});
  }
  // The shape comes only when it has changed.
  if (cursor.bitmap_offset == 0 || cursor.bitmap_offset + sizeof(spa_meta_bitmap) > meta->size)
    return;
  std::byte* const start = static_cast<std::byte*>(meta->data) + cursor.bitmap_offset;
  const spa_meta_bitmap bitmap = *reinterpret_cast<const spa_meta_bitmap*>(start);
  proto::Size size{static_cast<int>(bitmap.size.width), static_cast<int>(bitmap.size.height)};
  if (bitmap.offset == 0 || size.empty() || bitmap.stride / 4 < size.width ||
      std::int64_t{bitmap.stride} * size.height + bitmap.offset + cursor.bitmap_offset >
          meta->size) {
    size = {};
  }
  std::vector<proto::Pixel> pixels(size.area());
  const proto::MutablePictureView shape{pixels.data(), size};
  if (!size.empty()) {
    screen::ForeignPicture{
        bitmap.format == SPA_VIDEO_FORMAT_BGRA ? PIXMAN_a8r8g8b8 : PIXMAN_a8b8g8r8,
        start + bitmap.offset, size, bitmap.stride}
        .copy(shape.bounds(), shape);
  }
  notify_(screen::notice::CursorShape{std::make_shared<screen::Cursor>(
      screen::make_cursor(shape, {cursor.hotspot.x, cursor.hotspot.y}))});
}

std::optional<proto::Size> VideoStream::take_damage(std::vector<proto::Rect>& areas) {
  // There is no buffer while a new size is being agreed on.
  if (held_ != nullptr) areas.push_back(std::exchange(damage_, {}));
  return picture_.size;
}

bool VideoStream::read(const screen::Bands& areas, screen::FrameBuffer& target) {
  if (held_ == nullptr) return false;
  areas.for_each([&](proto::Rect area) { picture_.copy(area, target.pixels); });
  return true;
}

screen::ResizeOutcome VideoStream::resize(proto::Size size, const screen::Monitors& monitors) {
  if (!is_undivided(size, monitors)) return screen::ResizeOutcome::size_refused;
  const auto resized = [&] { return held_ != nullptr && picture_.size == size; };
  Parameters parameters;
  const spa_pod* formats = parameters.formats(size, framerate_);
  if (!resized()) pw_stream_update_params(stream_.get(), &formats, 1);
  return wait(resized, 5s) ? screen::ResizeOutcome::done : screen::ResizeOutcome::size_refused;
}

}  // namespace deskproto::server::pipewire
