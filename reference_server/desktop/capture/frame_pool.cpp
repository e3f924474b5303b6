#include "reference_server/desktop/capture/frame_pool.hpp"

#include <fmt/core.h>
#include <sys/mman.h>
#include <unistd.h>

#include <system_error>

#include "support/failure.hpp"

namespace deskproto::desktop {
namespace {

/// A buffer that was not needed for this many frames is given back.
constexpr std::uint64_t idle_frames = 600;

}  // namespace

SharedMemory::SharedMemory(std::size_t size)
    : size_{size}, descriptor_{memfd_create("deskproto-frame", MFD_CLOEXEC)} {
  void* mapping = MAP_FAILED;
  if (descriptor_ >= 0 && ftruncate(descriptor_, static_cast<off_t>(size)) == 0) {
    mapping = mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_SHARED, descriptor_, 0);
  }
  if (mapping == MAP_FAILED) {
    const std::string cause = std::generic_category().message(errno);
    if (descriptor_ >= 0) close(descriptor_);
    throw Failure{fmt::format("cannot get {} bytes of memory for a frame: {}", size, cause)};
  }
  data_ = static_cast<std::byte*>(mapping);
}

SharedMemory::~SharedMemory() {
  munmap(data_, size_);
  close(descriptor_);
}

FrameBuffer::FrameBuffer(proto::Size size)
    : memory{size.area() * sizeof(proto::Pixel)},
      pixels{reinterpret_cast<proto::Pixel*>(memory.data()), size},
      frame{pixels},
      outdated{size} {
  outdated.add(pixels.bounds());
}

FramePool::FramePool(std::function<void(SharedMemory&)> on_discard)
    : on_discard_{std::move(on_discard)} {}

void FramePool::reset(proto::Size size) {
  for (const auto& buffer : buffers_) on_discard_(buffer->memory);
  buffers_.clear();
  newest_ = nullptr;
  size_ = size;
}

std::size_t FramePool::find_free_buffer() {
  const auto is_free = [](const auto& buffer) { return buffer.use_count() == 1; };
  if (buffers_.size() > 2 && is_free(buffers_.back()) &&
      last_number_ - buffers_.back()->frame.number > idle_frames) {
    on_discard_(buffers_.back()->memory);
    buffers_.pop_back();
  }
  const auto index =
      static_cast<std::size_t>(std::ranges::find_if(buffers_, is_free) - buffers_.begin());
  if (index == buffers_.size()) buffers_.push_back(std::make_shared<FrameBuffer>(size_));
  // `use_count` orders nothing. Dropping a reference does: the last reader's reads come first.
  std::shared_ptr{buffers_[index]}.reset();
  return index;
}

FrameBuffer& FramePool::prepare(const Bands& to_overwrite) {
  prepared_ = find_free_buffer();
  FrameBuffer& buffer = *buffers_[prepared_];
  if (newest_) {
    auto overwritten = to_overwrite.boxes().begin();
    for (const proto::Rect box : buffer.outdated.boxes()) {
      if (!(overwritten++)->contains(box)) {
        copy_pixels(newest_->pixels.crop(box), buffer.pixels.crop(box));
      }
    }
  }
  buffer.outdated.clear();
  return buffer;
}

std::shared_ptr<const Frame> FramePool::publish(const Change& change) {
  newest_ = buffers_[prepared_];
  newest_->frame.number = ++last_number_;
  for (const auto& buffer : buffers_) {
    if (buffer == newest_) continue;
    change.changed.for_each([&](proto::Rect area) { buffer->outdated.add(area); });
    if (change.move) buffer->outdated.add(change.move->destination);
  }
  return {newest_, &newest_->frame};
}

}  // namespace deskproto::desktop
