#include "reference_server/core/roster.hpp"

#include <algorithm>
#include <utility>

#include "support/log.hpp"

namespace deskproto::server::core {
namespace {

constexpr std::size_t most_dismissed_tabs = 64;

std::string_view words_for(Rights rights) {
  return rights == Rights::full    ? "full rights"
         : rights == Rights::guest ? "a guest, view only"
                                   : "view only";
}

}  // namespace

Roster::Entry::Entry(Roster& roster, Visitor visitor)
    : Visitor{std::move(visitor)}, id{++roster.last_id_}, roster_{roster} {
  roster_.entries_.push_back(this);
  log::audit("{}: logged in over {} ({})", address, protocol, words_for(rights));
}

Roster::Entry::~Entry() {
  std::erase(roster_.entries_, this);
  log::audit("{}: left {} after {} s ({})", address, protocol, seconds(), words_for(rights));
}

std::int64_t Roster::Entry::seconds() const {
  return std::chrono::floor<std::chrono::seconds>(Clock::now() - since_).count();
}

bool Roster::dismiss(std::uint64_t id, std::string_view by) {
  const auto found = std::ranges::find(entries_, id, &Entry::id);
  if (found == entries_.end()) return false;
  const Entry& entry = **found;
  log::audit("{}: sent away by {}", entry.address, by);
  if (!entry.tab.empty()) dismissed_tabs_.push_back(entry.tab);
  if (dismissed_tabs_.size() > most_dismissed_tabs) dismissed_tabs_.pop_front();
  entry.disconnect();
  return true;
}

bool Roster::take_dismissal(std::string_view tab) { return std::erase(dismissed_tabs_, tab) > 0; }

}  // namespace deskproto::server::core
