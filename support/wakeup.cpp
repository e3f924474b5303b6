#include "support/wakeup.hpp"

#include <sys/eventfd.h>

#include <asio/io_context.hpp>
#include <asio/posix/basic_stream_descriptor.hpp>
#include <system_error>
#include <utility>

#include "support/pooled.hpp"

namespace deskproto {

struct Wakeup::State : std::enable_shared_from_this<State> {
  State(EventLoop& event_loop, std::function<void()> on_signal)
      : loop{event_loop}, descriptor{loop.context()}, callback{std::move(on_signal)} {
    const int counter = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (counter < 0) throw std::system_error{errno, std::generic_category(), "eventfd"};
    descriptor.assign(counter);
  }

  void await() {
    descriptor.async_read_some(
        asio::buffer(&count, sizeof count),
        pooled(loop,
               [self = shared_from_this()](const asio::error_code& error, std::size_t /*size*/) {
                 if (error || !self->descriptor.is_open()) return;
                 self->await();
                 self->callback();
               }));
  }

  EventLoop& loop;
  asio::posix::basic_stream_descriptor<asio::io_context::executor_type> descriptor;
  std::function<void()> callback;
  eventfd_t count = 0;
};

Wakeup::Wakeup(EventLoop& loop, std::function<void()> callback)
    : state_{std::make_shared<State>(loop, std::move(callback))} {
  state_->await();
}

Wakeup::~Wakeup() {
  asio::error_code ignored;
  state_->descriptor.close(ignored);
}

void Wakeup::signal() { eventfd_write(state_->descriptor.native_handle(), 1); }

}  // namespace deskproto
