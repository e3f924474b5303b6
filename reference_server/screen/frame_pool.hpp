#pragma once

#include <functional>

#include "reference_server/screen/bands.hpp"
#include "reference_server/screen/frame.hpp"

namespace deskproto::server::screen {

/// Zeroed memory that can be handed to another process. Pages cost nothing until they are used.
class SharedMemory {
 public:
  /// Throws `Failure`.
  explicit SharedMemory(std::size_t size);
  SharedMemory(const SharedMemory&) = delete;
  SharedMemory& operator=(const SharedMemory&) = delete;
  ~SharedMemory();

  std::byte* data() const { return data_; }
  /// The caller closes it. While the process is out of descriptors this is -1, and the memory is
  /// private. No other thread may be using the memory.
  int take_descriptor();

  /// The display server's ids for this memory and for an image made of it, or 0 if it has none.
  std::uint32_t memory_id = 0;
  std::uint32_t image_id = 0;

 private:
  void map(int flags, int descriptor);
  int move_to_file(std::size_t bytes_to_keep);

  std::size_t size_;
  int descriptor_ = -1;
  std::byte* data_ = nullptr;
};

struct FrameBuffer {
  explicit FrameBuffer(proto::Size size);

  SharedMemory memory;
  proto::MutablePictureView pixels;
  Frame frame;
  Bands outdated;  ///< Where it may differ from the newest frame.
};

/// Reuses the frames that nobody holds any longer, copying into them only what they have missed.
class FramePool {
 public:
  /// `on_discard` hears of each buffer that leaves the pool.
  explicit FramePool(std::function<void(SharedMemory&)> on_discard);

  /// Starts again at another size, with no newest frame.
  void reset(proto::Size size);
  proto::Size size() const { return size_; }
  std::size_t buffer_count() const { return buffers_.size(); }
  /// Null until the first `publish` after a `reset`.
  const Frame* newest() const { return newest_ ? &newest_->frame : nullptr; }
  /// The frame that was published last, even if that was before a `reset`.
  std::shared_ptr<const Frame> last_published() const;

  /// Prepares the newest frame's own buffer, and gives up the idle ones. Null while it is held.
  FrameBuffer* reclaim_newest();
  /// A buffer that equals the newest frame outside `to_overwrite`.
  FrameBuffer& prepare(const Bands& to_overwrite);
  /// Makes the prepared buffer the newest frame. Without this, it counts as equal to that frame.
  std::shared_ptr<const Frame> publish(const Change& change);

 private:
  std::size_t find_free_buffer();

  std::function<void(SharedMemory&)> on_discard_;
  proto::Size size_;
  std::vector<std::shared_ptr<FrameBuffer>> buffers_;
  std::size_t prepared_ = 0;
  std::shared_ptr<FrameBuffer> newest_;
  std::shared_ptr<FrameBuffer>
      retired_;  ///< What was the newest, between a `reset` and a `publish`.
  std::uint64_t last_number_ = 0;
};

}  // namespace deskproto::server::screen
