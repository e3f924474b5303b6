#pragma once

#include <array>
#include <asio/ip/tcp.hpp>
#include <asio/steady_timer.hpp>
#include <chrono>
#include <functional>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "proto/adapters/channel.hpp"
#include "proto/adapters/detail/byte_queue.hpp"

namespace proto::adapters::detail {

/// A socket that never blocks, and the channels on top of it. It must be owned by a `shared_ptr`,
/// and keeps itself alive until the socket has closed.
class Transport : public std::enable_shared_from_this<Transport> {
 public:
  explicit Transport(asio::ip::tcp::socket socket)
      : socket_{std::move(socket)}, linger_{socket_.get_executor()} {
    asio::error_code ignored;
    socket_.non_blocking(true, ignored);
    socket_.set_option(asio::ip::tcp::no_delay{true}, ignored);
    socket_.set_option(asio::socket_base::keep_alive{true}, ignored);
    // What the kernel holds can no longer be merged, so it is given little. A dead link ends after
    // two minutes, and not the usual two hours.
#if defined(TCP_NOTSENT_LOWAT) && defined(TCP_KEEPIDLE)
    for (const auto& [option, value] : {std::pair{TCP_NOTSENT_LOWAT, 32 * 1024},
                                        {TCP_KEEPIDLE, 60},
                                        {TCP_KEEPINTVL, 10},
                                        {TCP_KEEPCNT, 6}}) {
      setsockopt(socket_.native_handle(), IPPROTO_TCP, option, &value, sizeof value);
    }
#endif
  }
  Transport(const Transport&) = delete;
  Transport& operator=(const Transport&) = delete;
  virtual ~Transport() = default;

  bool closed() const { return closed_; }
  /// Whether the socket itself is closed, which can take a few seconds more.
  bool gone() const { return !socket_.is_open(); }
  /// The bytes that the socket has yet to take.
  std::size_t unsent() const { return unsent_.size(); }

  void send(Bytes bytes) {
    if (!closed_) write_beneath(levels_.size(), bytes);
  }

  /// Calls `on_closed`. What is queued is still sent, and the peer is given a moment to close too,
  /// since a reset could overtake the last bytes.
  void close(const std::string& reason) {
    if (std::exchange(closed_, true)) return;
    for (std::size_t level = levels_.size(); level-- > 0;) {
      levels_[level]->channel->say_goodbye();
      flush(level);
    }
    linger_.expires_after(std::chrono::seconds{5});
    linger_.async_wait([self = shared_from_this()](asio::error_code) { self->drop(); });
    if (unsent_.empty()) end_output();
    on_closed(reason);
  }

  /// Ends the connection at once, and calls nothing.
  void drop() {
    closed_ = true;
    asio::error_code ignored;
    socket_.close(ignored);
    linger_.cancel();
  }

 protected:
  /// Bytes straight from the socket. `pass_up` takes them through the channels to `on_data`.
  virtual void on_socket_data(Bytes bytes) { pass_up(0, bytes); }
  virtual void on_data(Bytes bytes) = 0;
  virtual void on_drained() {}
  /// `reason` is empty after an orderly end.
  virtual void on_closed(const std::string& reason) = 0;

  void start_reading() {
    socket_.async_wait(asio::socket_base::wait_read,
                       [self = shared_from_this()](asio::error_code) { self->on_readable(); });
  }

  /// All later bytes go through `channel`. Send none until `established` has been called.
  void add_channel(std::unique_ptr<Channel> channel, std::function<void()> established) {
    levels_.push_back(std::make_unique<Level>(Level{std::move(channel), std::move(established)}));
    advance(levels_.size() - 1);
  }

  void pass_up(std::size_t level, Bytes bytes) {
    if (level == levels_.size()) return on_data(bytes);
    levels_[level]->channel->feed(bytes);
    advance(level);
  }

 private:
  struct Level {
    std::unique_ptr<Channel> channel;
    std::function<void()> established;
    bool open = false;
    std::array<std::uint8_t, 16 * 1024> buffer{};
  };

  void advance(std::size_t index) {
    Level& level = *levels_[index];
    const bool opens = !level.open && level.channel->handshake();
    flush(index);
    level.open |= opens;
    if (opens && !closed_) level.established();
    while (level.open && !closed_) {
      const Bytes plain = level.channel->read(level.buffer);
      flush(index);
      if (plain.empty()) break;
      pass_up(index + 1, plain);
    }
    if (level.channel->ended()) close(level.channel->error());
  }

  void flush(std::size_t level) {
    Channel& channel = *levels_[level]->channel;
    if (channel.output().empty()) return;
    write_beneath(level, channel.output());
    channel.clear_output();
  }

  void write_beneath(std::size_t level, Bytes bytes) {
    if (level > 0) {
      levels_[level - 1]->channel->write(bytes);
      return flush(level - 1);
    }
    if (!unsent_.empty()) return unsent_.add(bytes);
    unsent_.add(bytes.subspan(write_some(bytes)));
    if (!unsent_.empty()) await_writable();
  }

  /// After an error it claims to have written all. Reading then finds out what has happened.
  std::size_t write_some(Bytes bytes) {
    asio::error_code error;
    const std::size_t count = socket_.write_some(asio::buffer(bytes.data(), bytes.size()), error);
    return !error ? count : error == asio::error::would_block ? 0 : bytes.size();
  }

  void await_writable() {
    socket_.async_wait(asio::socket_base::wait_write,
                       [self = shared_from_this()](asio::error_code) { self->on_writable(); });
  }

  void on_writable() {
    if (gone()) return;
    unsent_.consume(write_some(unsent_.view()));
    if (!unsent_.empty()) return await_writable();
    closed_ ? end_output() : on_drained();
  }

  void end_output() {
    asio::error_code ignored;
    socket_.shutdown(asio::socket_base::shutdown_send, ignored);
    if (input_ended_) drop();
  }

  void on_readable() {
    if (gone()) return;
    asio::error_code error;
    const std::size_t count = socket_.read_some(asio::buffer(input_), error);
    if (error && error != asio::error::would_block) {
      input_ended_ = true;
      close(error == asio::error::eof ? "" : error.message());
      if (unsent_.empty()) drop();
      return;
    }
    // This comes first, so that the connection lives on if the application throws.
    start_reading();
    if (count > 0 && !closed_) on_socket_data(Bytes{input_}.first(count));
  }

  asio::ip::tcp::socket socket_;
  asio::steady_timer linger_;
  std::vector<std::unique_ptr<Level>> levels_;  ///< From the socket upwards.
  ByteQueue unsent_;
  bool closed_ = false;
  bool input_ended_ = false;
  std::array<std::uint8_t, 64 * 1024> input_;
};

}  // namespace proto::adapters::detail
