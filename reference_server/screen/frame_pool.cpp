#include "reference_server/screen/frame_pool.hpp"

#include <linux/memfd.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <new>
#include <utility>

namespace deskproto::server::screen {
namespace {

/// A buffer that was not needed for this many frames is given back.
constexpr std::uint64_t idle_frames = 600;

/// `use_count` orders nothing. Dropping a reference does: the last reader's reads come first.
void follow_last_reader(const std::shared_ptr<FrameBuffer>& buffer) {
  std::shared_ptr{buffer}.reset();
}

bool is_free(const std::shared_ptr<FrameBuffer>& buffer) { return buffer.use_count() == 1; }

}  // namespace

SharedMemory::SharedMemory(std::size_t size) : size_{size} {
  map(MAP_PRIVATE | MAP_ANONYMOUS, -1);
  descriptor_ = move_to_file(0);
}

SharedMemory::~SharedMemory() {
  munmap(data_, size_);
  if (descriptor_ >= 0) close(descriptor_);
}

int SharedMemory::take_descriptor() {
  return descriptor_ >= 0 ? std::exchange(descriptor_, -1) : move_to_file(size_);
}

void SharedMemory::map(int flags, int descriptor) {
  void* mapping = mmap(data_, size_, PROT_READ | PROT_WRITE, flags, descriptor, 0);
  if (mapping == MAP_FAILED) throw std::bad_alloc{};
  data_ = static_cast<std::byte*>(mapping);
}

int SharedMemory::move_to_file(std::size_t bytes_to_keep) {
  // Android's C library has no wrapper for this below API 30.
  const auto file = static_cast<int>(syscall(SYS_memfd_create, "deskproto-frame", MFD_CLOEXEC));
  if (file < 0) return -1;
  if (ftruncate(file, static_cast<off_t>(size_)) != 0 ||
      std::cmp_not_equal(pwrite(file, data_, bytes_to_keep, 0), bytes_to_keep)) {
    close(file);
    return -1;
  }
  map(MAP_SHARED | MAP_FIXED, file);
  return file;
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
  if (newest_) retired_ = std::move(newest_);
  size_ = size;
}

std::shared_ptr<const Frame> FramePool::last_published() const {
  const std::shared_ptr<FrameBuffer>& buffer = newest_ ? newest_ : retired_;
  return {buffer, &buffer->frame};
}

FrameBuffer* FramePool::reclaim_newest() {
  // The pool's own references are `newest_` and the one in `buffers_`.
  if (newest_.use_count() != 2) return nullptr;
  follow_last_reader(newest_);
  std::erase_if(buffers_, [this](const auto& buffer) {
    const bool idle = is_free(buffer);
    if (idle) on_discard_(buffer->memory);
    return idle;
  });
  prepared_ = static_cast<std::size_t>(std::ranges::find(buffers_, newest_) - buffers_.begin());
  return newest_.get();
}

std::size_t FramePool::find_free_buffer() {
  if (buffers_.size() > 2 && is_free(buffers_.back()) &&
      last_number_ - buffers_.back()->frame.number > idle_frames) {
    on_discard_(buffers_.back()->memory);
    buffers_.pop_back();
  }
  const auto index =
      static_cast<std::size_t>(std::ranges::find_if(buffers_, is_free) - buffers_.begin());
  if (index == buffers_.size()) buffers_.push_back(std::make_shared<FrameBuffer>(size_));
  follow_last_reader(buffers_[index]);
  return index;
}

FrameBuffer& FramePool::prepare(const Bands& to_overwrite) {
  prepared_ = find_free_buffer();
  FrameBuffer& buffer = *buffers_[prepared_];
  if (newest_) {
    auto overwritten = to_overwrite.boxes().begin();
    for (const proto::Rect box : buffer.outdated.boxes()) {
      const proto::Rect spared = intersection(box, *overwritten++);
      for (const proto::Rect part :
           spared.empty() ? std::array<proto::Rect, 4>{box} : around(box, spared)) {
        copy_pixels(newest_->pixels.crop(part), buffer.pixels.crop(part));
      }
    }
  }
  buffer.outdated.clear();
  return buffer;
}

std::shared_ptr<const Frame> FramePool::publish(const Change& change) {
  newest_ = buffers_[prepared_];
  retired_ = nullptr;
  newest_->frame.number = ++last_number_;
  for (const auto& buffer : buffers_) {
    if (buffer == newest_) continue;
    change.changed.for_each([&](proto::Rect area) { buffer->outdated.add(area); });
    if (change.move) buffer->outdated.add(change.move->destination);
  }
  return last_published();
}

}  // namespace deskproto::server::screen
