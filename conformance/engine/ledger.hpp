#pragma once

#include <map>
#include <optional>
#include <utility>

#include "conformance/errors.hpp"

namespace deskproto::engine {

/// How a peer has stood by one rule so far.
struct Standing {
  std::size_t occasions = 0;
  std::optional<Fault> first_breach;

  void require_kept() const {
    if (first_breach) throw Fault{*first_breach};
  }
};

/// The standing of each rule that a judge holds passing messages to.
template <class RuleId>
class Ledger {
 public:
  void kept(RuleId rule) { ++standings_[rule].occasions; }
  void broke(RuleId rule, Fault fault) {
    Standing& standing = standings_[rule];
    ++standing.occasions;
    if (!standing.first_breach) standing.first_breach = std::move(fault);
  }

  const Standing& operator[](RuleId rule) const { return standings_[rule]; }

 private:
  /// A rule's standing begins when it is first looked at, so that references to it stay valid.
  mutable std::map<RuleId, Standing> standings_;
};

}  // namespace deskproto::engine
