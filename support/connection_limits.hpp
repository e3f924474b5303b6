#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <list>
#include <memory>
#include <string_view>

#include "support/event_loop.hpp"

namespace deskproto {

/// Counts the connections of all a program's listeners. It must outlive its tickets.
class ConnectionLimits {
 public:
  /// People type passwords.
  static constexpr int default_login_seconds = 60;

  struct Settings {
    std::size_t connections = 256;
    std::size_t unfinished_logins = 64;
    Clock::duration login_time = std::chrono::seconds{default_login_seconds};
  };

  /// One connection's place, given up when it is destroyed.
  class Ticket {
   public:
    static constexpr std::string_view no_memory =
        "memory ran out, so there is no room for another viewer";

    using Dropped = std::function<void(std::string_view reason)>;

    explicit Ticket(ConnectionLimits& limits);
    Ticket(const Ticket&) = delete;
    Ticket& operator=(const Ticket&) = delete;
    ~Ticket();

    /// `dropped` must end the connection. It runs from the event loop if the login takes too
    /// long or its place is needed, and may destroy the ticket. A later call replaces it.
    void on_dropped(Dropped dropped) { dropped_ = std::move(dropped); }
    /// From now on the connection is never dropped. `memory` is about the most that serving it
    /// takes. False if there is no room for that beside the others': the caller must then end it.
    [[nodiscard]] bool logged_in(std::size_t memory);

   private:
    friend class ConnectionLimits;
    enum class Stage { logging_in, logged_in, dropped };

    void drop(std::string_view reason);
    void release();

    ConnectionLimits& limits_;
    Stage stage_ = Stage::logging_in;
    std::size_t memory_ = 0;
    Timer timer_;
    Dropped dropped_;
  };

  explicit ConnectionLimits(EventLoop& loop) : loop_{loop} {}
  ConnectionLimits(EventLoop& loop, const Settings& settings) : loop_{loop}, settings_{settings} {}

  /// Makes room by dropping the oldest unfinished login. Null if there is none to drop.
  std::unique_ptr<Ticket> admit();

  std::size_t connections() const { return connections_; }
  std::size_t unfinished_logins() const { return logging_in_.size(); }

 private:
  EventLoop& loop_;
  Settings settings_;
  std::size_t connections_ = 0;
  std::uint64_t promised_memory_ = 0;
  std::list<Ticket*> logging_in_;
};

using Ticket = ConnectionLimits::Ticket;

}  // namespace deskproto
