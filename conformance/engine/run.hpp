#pragma once

#include <map>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "conformance/engine/peer.hpp"
#include "conformance/reports/result.hpp"

namespace deskproto::engine {

/// What the cases of one run share. Each protocol has its own kind, for each role.
class Run : public Context {
 public:
  /// What a case leaves behind besides its verdict.
  struct Traces {
    std::string note;
    /// Servers lock an address out after a few of these in a row.
    bool left_login_unfinished = false;
    /// A foundation has failed, and has found a way for the other cases to do without it.
    bool worked_around = false;
    std::set<std::string> unjudged_needs;
    std::set<std::string> suspects;
  };

  using Context::Context;
  Run(const Run&) = delete;
  Run& operator=(const Run&) = delete;
  virtual ~Run() = default;

  /// Whether that case has failed, or was left out. If it has not run and the present case fails,
  /// it is run then, so that a fault is charged to the same case whichever were selected.
  bool has_failed(const std::string& id);
  /// Skips the case if that one has failed, so that one fault is reported once.
  void needs(const std::string& id);
  /// Lets the case go on, but turns its failure into a skip if that one has failed.
  void may_suffer_from(const std::string& id);
  /// Skips the case if that one has failed or was skipped, for the same reason.
  void needs_support(const std::string& id);
  /// Adds a remark to the verdict.
  void note(const std::string& remark);
  /// Has the report's last line say so.
  void leave_unjudged(std::string_view subject, const std::string& reason);

  /// For reports.
  virtual std::string address() const = 0;
  /// Called before the first case. Throws `Failure`.
  virtual void begin() {}
  /// Called once the foundations stand, and after each restart.
  virtual void prepare() {}
  /// Has an ordinary session, to see whether the peer is well. Throws as a case does.
  virtual void visit() {}
  /// Called when a case has failed, to add evidence and to drop what the failure has spoilt.
  virtual void on_fault(Fault& /*fault*/) {}
  /// Whether the run has started the peer itself, and can again.
  virtual bool can_restart() const { return false; }
  virtual void restart() {}
  /// How the peer's program has ended, if it has, and the last that it printed.
  virtual std::string fate() { return {}; }
  virtual std::string output() { return {}; }

  Traces traces;
  /// Counts changes of the peer's, such as a resize, that may have spoilt the case in progress.
  unsigned upsets = 0;
  std::map<std::string, reports::Result> results;
  /// For each case that others cannot build on, why they are skipped.
  std::map<std::string, std::string> obstacles;
  std::vector<reports::Gap> gaps;
};

}  // namespace deskproto::engine
