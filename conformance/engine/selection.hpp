#pragma once

#include <string>

#include "conformance/commands.hpp"
#include "conformance/engine/case.hpp"

namespace deskproto::engine {

/// Foundations first, then what only looks, then what may change the screen or end the peer.
Cases in_running_order(const Cases& cases);

/// What `--only`, `--skip` and `--require` say of each case.
class Selection {
 public:
  /// Throws `Failure` for a pattern that matches none of `cases`.
  Selection(const SelectionOptions& options, const Cases& cases);

  /// Whether the report has it.
  bool includes(const Case& each) const;
  bool leaves_out(const Case& each) const;
  bool demands(const Case& each) const;
  bool allows_intrusion() const { return options_.intrusive; }

 private:
  const SelectionOptions& options_;
};

}  // namespace deskproto::engine
