#pragma once

#include <optional>
#include <string>

#include "conformance/captures/reader.hpp"

namespace deskproto::captures {

/// One line that says which of several sessions was taken.
std::string remark_on_choice(const CaptureFile& file, std::size_t sessions, unsigned chosen);

/// Listens to one session of a capture: the one asked for, or else the first to log in.
class Selection : private Listener {
 public:
  explicit Selection(std::optional<unsigned> wanted) : chosen_{wanted} {}

  /// Throws `Failure` if the capture lacks the connection that was asked for.
  void read(CaptureFile& file);

  /// Whether there was such a session. If not, `fault` says why.
  bool found() const { return found_; }
  /// Whether there was an RFB connection, even one that never became a session.
  bool greeted() const { return greeted_; }
  /// Whether the fault is more than a refusal or encryption.
  bool broken() const { return broken_; }
  /// Whether a connection was encrypted, or in another form that cannot be followed.
  bool unreadable() const { return unreadable_; }
  std::size_t sessions() const { return sessions_; }
  /// One line on why the session could not be read from start to end. Empty if it could.
  const std::string& fault() const { return fault_; }
  /// One line that says which session was taken, if there were others to choose from.
  const std::string& remark() const { return remark_; }

 protected:
  ~Selection() = default;

  /// The session begins. What was salvaged until now was another connection's.
  virtual void on_session() {}
  /// Gets each event of the session from ServerInit on.
  virtual void on_event(const Origin& origin, const proto::rfb::Event& event,
                        proto::rfb::Observer& observer) = 0;
  /// Gets each message of a Selkies session.
  virtual void on_message(const Origin& /*origin*/, const SelkiesMessage& /*message*/) {}
  /// Gets each message of an RDP session, from Client Info on.
  virtual void on_rdp_message(const Origin& /*origin*/, const RdpMessage& /*message*/) {}
  /// Whether to use what is salvaged from this connection: it is the session, or else the first
  /// whose start the capture lacks.
  bool admit_salvage(const Origin& origin);
  /// Keeps the first one.
  void note_fault(const Origin& origin, std::string_view text);

 private:
  void on_rfb(const Origin& origin, const proto::rfb::Event& event,
              proto::rfb::Observer& observer) final;
  void on_selkies(const Origin& origin, const SelkiesMessage& message, bool is_first) final;
  void on_rdp(const Origin& origin, const RdpMessage& message, bool starts_session) final;
  void on_notice(const Origin& origin, const Notice& notice) final;
  /// Whether the connection is the chosen one, or may still become it.
  bool admit(const Origin& origin, bool starts_session);
  bool may_choose(const Origin& origin) const;

  std::optional<unsigned> chosen_;
  std::optional<unsigned> salvaged_;
  std::size_t sessions_ = 0;
  bool unreadable_ = false;
  bool greeted_ = false;
  bool broken_ = false;
  bool found_ = false;
  std::string fault_;
  std::string remark_;
};

}  // namespace deskproto::captures
