#pragma once

#include <optional>

#include "conformance/commands.hpp"
#include "conformance/engine/case.hpp"
#include "conformance/engine/program.hpp"
#include "conformance/protocols/viewer_listener.hpp"

namespace deskproto {

/// A run against a viewer, which it starts itself, or asks a person to connect.
class ViewerRun : public engine::Run {
 public:
  /// Throws `Failure`.
  explicit ViewerRun(CheckOptions options);

  std::string address() const override;
  void on_fault(Fault& fault) override;
  std::string output() override;

  /// Ends the last viewer, and gives the next one's connection. Throws `Abandoned`.
  std::unique_ptr<Stream> next_viewer();
  /// Cases share a connection for as long as they can. A new one is spoilt for them until it is
  /// allowed, and again once a case has failed.
  void allow_reuse() { is_spoilt_ = false; }
  void spoil() { is_spoilt_ = true; }
  bool is_spoilt() const { return is_spoilt_; }
  /// If the case then fails, it is tried again on a new connection, which decides.
  void reuse(const engine::Peer& connection);

  bool starts_viewers() const { return !options.run.empty(); }
  /// How long a step may take at which a viewer may be asking a person, or has given up.
  Clock::duration patience_for_prompt() const {
    return starts_viewers() ? timeout / 5 : 3 * timeout;
  }
  /// Closes the connection, and throws `Fault` if the viewer crashes.
  void require_clean_end(engine::Peer& connection);
  /// Tells the person who drives the viewer, if there is one.
  void instruct(const std::string& sentence) const;

  const CheckOptions options;
  const std::optional<std::string> password;
  bool demands_password = false;  ///< In an ordinary login.
  /// Those that showed on a connection that other cases had used, and not on a new one.
  std::vector<Fault> late_faults;

 private:
  ViewerListener listener_;
  std::optional<engine::Program> program_;
  unsigned connections_ = 0;
  bool is_spoilt_ = true;
  bool is_reused_ = false;
};

/// Adds the case that reports `late_faults`.
void add_late_faults_case(engine::Cases& cases, const std::string& prefix);

}  // namespace deskproto
