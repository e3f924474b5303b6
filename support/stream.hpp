#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>

namespace proto::adapters {
class Channel;
}

namespace deskproto {

using proto::adapters::Channel;
struct Tally;

struct Endpoint {
  std::string host;
  std::uint16_t port = 0;
  bool is_unix = false;  ///< If so, `host` is the socket's path.

  /// Reads `HOST:PORT` or `[IPV6]:PORT`. Throws `Failure`.
  static Endpoint parse(std::string_view text);
  /// The same for something to connect to, which may also be `unix:PATH`.
  static Endpoint parse_remote(std::string_view text);
  /// The same for somewhere to listen, which may also be a bare port, on loopback.
  static Endpoint parse_local(std::string_view text);
  std::string to_string() const;
  /// For people to read. A Unix socket has no URL, and is given as an address.
  std::string url(std::string_view scheme, std::string_view path = {}) const;
  bool is_loopback() const;
};

/// An ordered byte stream: TCP, TLS, or the binary messages of a WebSocket. Handlers are called
/// from the event loop, never from within a call on the stream, and may destroy the stream.
/// Destroying it ends the connection at once and silences the handler.
class Stream {
 public:
  class Handler {
   public:
    /// The bytes live until this returns.
    virtual void on_data(std::span<const std::uint8_t> bytes) = 0;
    /// Everything written so far has gone to the kernel.
    virtual void on_drained() {}
    /// The peer will send no more. True keeps a TCP stream open for writing until `end_output`.
    /// This call alone must not destroy the stream.
    virtual bool on_end_of_input() { return false; }
    /// The last call. `reason` is empty after an orderly close by either side.
    virtual void on_closed(std::string_view reason) = 0;

   protected:
    ~Handler() = default;
  };

  virtual ~Stream() = default;

  /// Starts reading, or hands a running stream to another handler.
  virtual void start(Handler& handler) = 0;
  virtual void pause_reading(bool paused) = 0;

  /// Queues a copy of `bytes`.
  virtual void write(std::span<const std::uint8_t> bytes) = 0;
  /// Queues `bytes` without a copy, and holds `owner` until they have gone.
  virtual void write(std::span<const std::uint8_t> bytes, std::shared_ptr<const void> owner) = 0;
  /// Queues a copy of `head` and then `body`, so that they leave together. With an `owner`, the
  /// body is not copied.
  virtual void write_joined(std::span<const std::uint8_t> head, std::span<const std::uint8_t> body,
                            std::shared_ptr<const void> owner) {
    write(head);
    owner ? write(body, std::move(owner)) : write(body);
  }
  /// The bytes that are queued and not yet with the kernel.
  virtual std::size_t unsent() const = 0;

  /// Sends what is queued in clear, then passes both directions through `channel`, which is TLS or
  /// RSA-AES. `established` runs after the handshake; a failed one ends in `on_closed`.
  virtual void start_tls(std::unique_ptr<Channel> channel, std::function<void()> established) = 0;
  virtual bool encrypted() const = 0;

  /// Delivers no more data, sends what is queued, and closes. `on_closed` follows within seconds
  /// even if the peer does not read.
  virtual void close() = 0;

  /// Sends what is queued, and then tells the peer that no more will come. Plain TCP goes on
  /// reading until the peer has said the same, and any other stream closes.
  virtual void end_output() { close(); }

  struct Progress {
    std::uint64_t written = 0;
    std::uint64_t acknowledged = 0;  ///< By the peer's TCP.
  };
  /// In bytes on the wire. Nothing, if the stream cannot tell.
  virtual std::optional<Progress> progress() const { return std::nullopt; }

  /// Has the peer show, for the next few seconds, that it is still there.
  virtual void probe() {}
  /// How long the peer has given no sign of life. With `must_answer` it has been sent a question,
  /// and TCP's acknowledgements are not enough, since they may come from a tunnel or a proxy.
  virtual std::chrono::milliseconds silence(bool /*must_answer*/) const { return {}; }

  virtual const Endpoint& peer() const = 0;
  /// From now on, adds its bytes and any fault in its framing to `tally`, which must outlive it.
  virtual void count_in(Tally& /*tally*/) {}
};

}  // namespace deskproto
