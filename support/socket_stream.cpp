#include "support/socket_stream.hpp"

#include <linux/sockios.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/ioctl.h>
#include <sys/socket.h>

#include <algorithm>
#include <array>
#include <asio/io_context.hpp>
#include <asio/posix/stream_descriptor.hpp>
#include <asio/post.hpp>
#include <optional>
#include <system_error>
#include <utility>

#include "proto/adapters/channel.hpp"
#include "support/memory.hpp"
#include "support/output_queue.hpp"
#include "support/pooled.hpp"
#include "support/tally.hpp"

namespace deskproto {
namespace {

using namespace std::chrono_literals;
using proto::Bytes;

constexpr auto tls_handshake_limit = 10s;
constexpr auto flush_limit = 5s;
constexpr auto linger_limit = 2s;
constexpr auto probing_time = 5s;
constexpr std::size_t encryption_step = 64 * 1024;
/// What the kernel holds can no longer be merged or dropped, so it is given little.
constexpr int kernel_backlog = 32 * 1024;

void set_option(int descriptor, int level, int option, int value) {
  setsockopt(descriptor, level, option, &value, sizeof value);
}

/// At any pace, the kernel ends an idle connection after up to two minutes with no answer.
void keep_alive(int descriptor, int idle_seconds = 60, int interval_seconds = 10) {
  set_option(descriptor, IPPROTO_TCP, TCP_KEEPCNT, (120 - idle_seconds) / interval_seconds);
  set_option(descriptor, IPPROTO_TCP, TCP_KEEPINTVL, interval_seconds);
  set_option(descriptor, IPPROTO_TCP, TCP_KEEPIDLE, idle_seconds);
}

void tune(int descriptor) {
  set_option(descriptor, IPPROTO_TCP, TCP_NODELAY, 1);
  set_option(descriptor, IPPROTO_TCP, TCP_NOTSENT_LOWAT, kernel_backlog);
  set_option(descriptor, SOL_SOCKET, SO_KEEPALIVE, 1);
  keep_alive(descriptor);
}

bool would_block(int error) { return error == EAGAIN || error == EINTR; }

/// Asio says when the socket is ready and the system calls are ours, so no operation is ever in
/// flight when reading is paused, TLS starts or the stream is destroyed.
class SocketStream final : public Stream {
 public:
  SocketStream(EventLoop& loop, int descriptor, Endpoint peer, std::size_t read_size)
      : loop_{loop},
        descriptor_{descriptor},
        socket_{loop.context(), descriptor},
        deadline_{loop},
        probing_{loop},
        peer_{std::move(peer)},
        read_size_{read_size} {
    tune(descriptor);
  }

  void start(Handler& handler) override {
    handler_ = &handler;
    later(&SocketStream::resume);
  }

  void pause_reading(bool paused) override {
    if (std::exchange(paused_, paused) && !paused) later(&SocketStream::resume);
  }

  void write(Bytes bytes) override { write_joined({}, bytes, nullptr); }
  void write(Bytes bytes, std::shared_ptr<const void> owner) override {
    write_joined({}, bytes, std::move(owner));
  }

  void write_joined(Bytes head, Bytes body, std::shared_ptr<const void> owner) override {
    if (phase_ == Phase::handshaking) {
      awaiting_tls_.insert(awaiting_tls_.end(), head.begin(), head.end());
      awaiting_tls_.insert(awaiting_tls_.end(), body.begin(), body.end());
    } else if (phase_ == Phase::open) {
      const auto queue = [&] {
        tls_ ? transmit_encrypted(head, body) : transmit(head, body, std::move(owner));
      };
      if (!if_memory_allows("a connection's output", queue)) fail_later("memory ran out");
    }
  }

  std::size_t unsent() const override { return queue_.size() + awaiting_tls_.size(); }

  void start_tls(std::unique_ptr<Channel> channel, std::function<void()> established) override {
    if (phase_ != Phase::open) return;
    if (tls_) return fail_later("TLS was started twice");
    phase_ = Phase::handshaking;
    tls_ = std::move(channel);
    established_ = std::move(established);
    deadline_.start(tls_handshake_limit, [this] { finish("the TLS handshake timed out"); });
    later(&SocketStream::resume);
  }

  bool encrypted() const override { return tls_ != nullptr; }

  void close() override {
    if (phase_ >= Phase::flushing) return;
    phase_ = Phase::flushing;
    if (tls_) {
      tls_->say_goodbye();
      transmit_tls_output();
    }
    if (output_failed_) return;
    deadline_.start(flush_limit, [this] { finish("the peer stopped reading"); });
    await_writable();
    await_readable();
  }

  void end_output() override {
    if (tls_) return close();
    output_ = std::max(output_, Output::ending);
    await_writable();
  }

  std::optional<Progress> progress() const override {
    int in_kernel = 0;
    if (peer_.is_unix || phase_ != Phase::open || ioctl(descriptor_, SIOCOUTQ, &in_kernel) != 0)
      return std::nullopt;
    return Progress{sent_ + queue_.size(), sent_ - static_cast<std::uint64_t>(in_kernel)};
  }

  void probe() override {
    if (phase_ == Phase::closed) return;
    keep_alive(descriptor_, 1, 1);
    probing_.start(probing_time, [this] { keep_alive(descriptor_); });
  }

  std::chrono::milliseconds silence(bool must_answer) const override {
    if (peer_.is_unix && phase_ < Phase::flushing) {
      // No link can die under it, so only an unanswered question tells anything.
      return must_answer ? std::chrono::ceil<std::chrono::milliseconds>(Clock::now() - last_read_)
                         : 0ms;
    }
    tcp_info info{};
    socklen_t size = sizeof info;
    int unsent_in_kernel = 0;
    if (phase_ >= Phase::flushing ||
        getsockopt(descriptor_, IPPROTO_TCP, TCP_INFO, &info, &size) != 0 ||
        ioctl(descriptor_, SIOCOUTQNSD, &unsent_in_kernel) != 0) {
      return 1h;
    }
    std::uint32_t quiet = must_answer ? UINT32_MAX : info.tcpi_last_ack_recv;
    // On a slow link the question waits behind pictures, so it is enough that those get through.
    if (unsent_in_kernel > 0) quiet = std::max(info.tcpi_last_ack_recv, info.tcpi_last_data_sent);
    return std::chrono::milliseconds{std::min(quiet, info.tcpi_last_data_recv)};
  }

  const Endpoint& peer() const override { return peer_; }
  void count_in(Tally& tally) override { tally_ = &tally; }

 private:
  // Closing a socket with unread input sends a reset, which can overtake our last bytes. So after
  // `flushing` comes `lingering`, which discards input until the peer closes too.
  enum class Phase { open, handshaking, flushing, lingering, closed };
  enum class Output { open, ending, ended };
  using Step = void (SocketStream::*)();

  /// Expires with the stream, which any call to the handler may destroy.
  std::weak_ptr<void> lifetime() const { return lifetime_; }

  /// Part of a message may have been lost when memory runs out, so the connection cannot go on.
  void take(Step step) {
    const auto alive = lifetime();
    if (if_memory_allows("a connection", [&] { (this->*step)(); }) || alive.expired()) return;
    finish("memory ran out");
  }

  void later(Step step) {
    asio::post(loop_.context(), pooled(loop_, [this, step, alive = lifetime()] {
                 if (!alive.expired()) take(step);
               }));
  }

  void await(asio::posix::descriptor_base::wait_type readiness, bool& waiting, Step step) {
    if (phase_ == Phase::closed || std::exchange(waiting, true)) return;
    socket_.async_wait(readiness,
                       pooled(loop_, [this, &waiting, step, alive = lifetime()](asio::error_code) {
                         if (alive.expired() || phase_ == Phase::closed) return;
                         waiting = false;
                         take(step);
                       }));
  }
  void await_readable() {
    if (wants_input()) await(socket_.wait_read, awaiting_readable_, &SocketStream::on_readable);
  }
  void await_writable() {
    await(socket_.wait_write, awaiting_writable_, &SocketStream::on_writable);
  }

  bool delivering() const { return phase_ == Phase::open && handler_ != nullptr && !paused_; }
  bool wants_input() const { return !input_ended_ && (phase_ != Phase::open || delivering()); }

  void resume() {
    if (phase_ == Phase::closed) return report_end();
    const auto alive = lifetime();
    if (tls_) advance_tls();
    if (!alive.expired()) await_readable();
  }

  void on_readable() {
    if (!wants_input()) return;
    const ssize_t count = recv(descriptor_, input_.get(), read_size_, MSG_DONTWAIT);
    if (count < 0 && !would_block(errno)) return finish(std::generic_category().message(errno));
    if (count == 0) return on_end_of_input();
    if (count > 0 && peer_.is_unix) last_read_ = Clock::now();
    if (count > 0 && tally_ != nullptr) tally_->bytes_received += static_cast<std::size_t>(count);
    if (count > 0 && phase_ < Phase::flushing) {
      const Bytes bytes{input_.get(), static_cast<std::size_t>(count)};
      const auto alive = lifetime();
      if (tls_) {
        tls_->feed(bytes);
        advance_tls();
      } else {
        handler_->on_data(bytes);
      }
      if (alive.expired()) return;
    }
    await_readable();
  }

  void on_end_of_input() {
    input_ended_ = true;
    if (phase_ == Phase::handshaking) return finish("the peer left during the TLS handshake");
    const bool stays_open = phase_ == Phase::open && handler_->on_end_of_input();
    if (stays_open && output_ != Output::ended) return;
    if (phase_ == Phase::lingering || queue_.empty() || output_failed_) return finish({});
    close();
  }

  void advance_tls() {
    const auto alive = lifetime();
    if (phase_ == Phase::handshaking && tls_->handshake()) {
      phase_ = Phase::open;
      deadline_.cancel();
      transmit_encrypted({}, std::exchange(awaiting_tls_, {}));
      if (const auto established = std::exchange(established_, nullptr)) established();
      if (alive.expired()) return;
    }
    while (delivering()) {
      const Bytes plaintext = tls_->read({input_.get(), read_size_});
      if (plaintext.empty()) break;
      handler_->on_data(plaintext);
      if (alive.expired()) return;
    }
    transmit_tls_output();
    if (tls_->ended() && phase_ < Phase::flushing) {
      reason_ = tls_->error();
      close();
    }
  }

  void transmit_encrypted(Bytes head, Bytes body) {
    tls_->write(head);
    do {
      const Bytes step = proto::up_to(body, encryption_step);
      tls_->write(step);
      transmit_tls_output();
      body = body.subspan(step.size());
    } while (!body.empty());
  }

  void transmit_tls_output() {
    if (tls_->output().empty()) return;
    if (phase_ < Phase::lingering) transmit({}, tls_->output(), nullptr);
    tls_->clear_output();
  }

  void transmit(Bytes head, Bytes body, std::shared_ptr<const void> owner) {
    if (output_failed_) return;
    if (queue_.empty()) {
      std::array<iovec, 2> parts{{{const_cast<std::uint8_t*>(head.data()), head.size()},
                                  {const_cast<std::uint8_t*>(body.data()), body.size()}}};
      const std::size_t sent = send(parts);
      const std::size_t of_head = std::min(sent, head.size());
      head = head.subspan(of_head);
      body = body.subspan(sent - of_head);
    }
    queue_.push(head, nullptr);
    queue_.push(body, std::move(owner));
    await_writable();
  }

  std::size_t send(std::span<iovec> parts) {
    msghdr message{};
    message.msg_iov = parts.data();
    message.msg_iovlen = parts.size();
    const ssize_t count = sendmsg(descriptor_, &message, MSG_DONTWAIT | MSG_NOSIGNAL);
    if (count > 0 && tally_ != nullptr) tally_->bytes_sent += static_cast<std::size_t>(count);
    if (count > 0) sent_ += static_cast<std::size_t>(count);
    if (count >= 0) return static_cast<std::size_t>(count);
    if (!would_block(errno)) fail_later(std::generic_category().message(errno));
    return 0;
  }

  /// The peer's last words, such as why it refused us, are still read in the meantime.
  void fail_later(std::string reason) {
    if (std::exchange(output_failed_, true)) return;
    if (reason_.empty()) reason_ = std::move(reason);
    deadline_.start(100ms, [this] { finish({}); });
  }

  void on_writable() {
    if (output_failed_) return;
    if (!queue_.empty()) {
      std::array<iovec, 64> parts{};
      queue_.consume(send(std::span{parts}.first(queue_.gather(parts))));
      await_writable();
    } else if (phase_ == Phase::flushing) {
      if (input_ended_) return finish({});
      phase_ = Phase::lingering;
      shutdown(descriptor_, SHUT_WR);
      deadline_.start(linger_limit, [this] { finish({}); });
    } else if (output_ == Output::ending) {
      output_ = Output::ended;
      shutdown(descriptor_, SHUT_WR);
      if (input_ended_) finish({});
    } else if (phase_ == Phase::open && handler_ != nullptr) {
      handler_->on_drained();
    }
  }

  void finish(std::string reason) {
    if (reason_.empty()) reason_ = std::move(reason);
    phase_ = Phase::closed;
    deadline_.cancel();
    probing_.cancel();
    asio::error_code ignored;
    socket_.close(ignored);
    queue_ = {};
    report_end();
  }

  void report_end() {
    if (handler_ == nullptr || std::exchange(end_reported_, true)) return;
    const std::string reason = reason_;
    handler_->on_closed(reason);
  }

  EventLoop& loop_;
  int descriptor_;  ///< Until the phase is `closed`.
  asio::posix::stream_descriptor socket_;
  Timer deadline_;
  Timer probing_;
  Endpoint peer_;
  std::size_t read_size_;
  Handler* handler_ = nullptr;
  Tally* tally_ = nullptr;
  Phase phase_ = Phase::open;
  Output output_ = Output::open;
  std::string reason_;
  Clock::time_point last_read_ = Clock::now();  ///< For a Unix socket, which has no TCP_INFO.

  std::unique_ptr<std::uint8_t[]> input_ =
      std::make_unique_for_overwrite<std::uint8_t[]>(read_size_);
  OutputQueue queue_;
  std::uint64_t sent_ = 0;  ///< To the kernel.
  std::unique_ptr<Channel> tls_;
  std::vector<std::uint8_t> awaiting_tls_;
  std::function<void()> established_;

  bool paused_ = false;
  bool awaiting_readable_ = false;
  bool awaiting_writable_ = false;
  bool input_ended_ = false;
  bool output_failed_ = false;
  bool end_reported_ = false;
  std::shared_ptr<void> lifetime_ = std::make_shared<char>();
};

}  // namespace

std::unique_ptr<Stream> make_socket_stream(EventLoop& loop, int descriptor, Endpoint peer,
                                           std::size_t read_size) {
  return std::make_unique<SocketStream>(loop, descriptor, std::move(peer), read_size);
}

}  // namespace deskproto
