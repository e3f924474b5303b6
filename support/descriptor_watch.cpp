#include "support/descriptor_watch.hpp"

#include <array>
#include <asio/io_context.hpp>
#include <asio/posix/stream_descriptor.hpp>
#include <utility>

#include "support/pooled.hpp"

namespace deskproto {

struct DescriptorWatch::State {
  EventLoop& loop;
  asio::posix::stream_descriptor descriptor;
  std::function<void()> callback;
  std::array<bool, 2> waiting{};
};

DescriptorWatch::DescriptorWatch(EventLoop& loop, int descriptor, std::function<void()> callback)
    : state_{new State{loop, {loop.context(), descriptor}, std::move(callback)}} {}

DescriptorWatch::~DescriptorWatch() { state_->descriptor.release(); }

void DescriptorWatch::await(For purpose) {
  using Base = asio::posix::descriptor_base;
  bool& waiting = state_->waiting[static_cast<std::size_t>(purpose)];
  if (std::exchange(waiting, true)) return;
  state_->descriptor.async_wait(
      purpose == For::reading ? Base::wait_read : Base::wait_write,
      pooled(state_->loop, [&waiting, weak = std::weak_ptr{state_}](asio::error_code) {
        const auto state = weak.lock();
        if (!state) return;
        waiting = false;
        state->callback();
      }));
}

}  // namespace deskproto
