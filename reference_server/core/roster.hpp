#pragma once

#include <cstdint>
#include <deque>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "reference_server/core/link.hpp"
#include "support/event_loop.hpp"

namespace deskproto::server::core {

/// Who is logged in, over all protocols. It logs each login and departure.
class Roster {
 public:
  struct Visitor {
    std::string address;
    std::string_view protocol;
    Rights rights = Rights::full;
    std::string tab;  ///< The browser tab that it is in, if it has said.
    /// Ends its connection, though not from within this call.
    std::function<void()> disconnect;
  };

  /// A visitor is listed for as long as this lasts.
  class Entry : public Visitor {
   public:
    Entry(Roster& roster, Visitor visitor);
    Entry(const Entry&) = delete;
    Entry& operator=(const Entry&) = delete;
    ~Entry();

    std::int64_t seconds() const;

    const std::uint64_t id;

   private:
    Roster& roster_;
    Clock::time_point since_ = Clock::now();
  };

  /// Oldest first.
  const std::vector<const Entry*>& entries() const { return entries_; }
  /// Disconnects a visitor on behalf of the one at the address `by`. False if it has left.
  bool dismiss(std::uint64_t id, std::string_view by);
  /// Whether that tab has been dismissed since it last asked. A page would otherwise come straight
  /// back, as it does after any other loss.
  bool take_dismissal(std::string_view tab);

 private:
  std::vector<const Entry*> entries_;
  std::deque<std::string> dismissed_tabs_;
  std::uint64_t last_id_ = 0;
};

}  // namespace deskproto::server::core
