#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "proto/adapters/zlib.hpp"
#include "reference_server/core/login_gate.hpp"
#include "reference_server/protocols/rfb/audio/streamer.hpp"
#include "reference_server/protocols/rfb/frontend.hpp"
#include "reference_server/protocols/rfb/update_pump.hpp"

namespace deskproto::server::rfb {

/// One connection, from its greeting to its end.
class Viewer final : Stream::Handler {
 public:
  Viewer(Frontend& frontend, std::unique_ptr<Stream> stream, std::unique_ptr<Ticket> ticket,
         std::vector<proto::rfb::Security> security);
  Viewer(const Viewer&) = delete;
  Viewer& operator=(const Viewer&) = delete;
  ~Viewer();

  bool logged_in() const { return updates_.has_value(); }
  void disconnect(std::string_view reason);

  std::string tab;  ///< The browser tab that it is in, if it has said.
  bool is_guest = false;
  std::function<void()> on_gone;

 private:
  void on_data(proto::Bytes bytes) override;
  void on_drained() override;
  void on_closed(std::string_view reason) override;

  proto::rfb::ServerConfig session_config();
  void log_in(const proto::rfb::Event& event);
  void judge(bool correct);
  void begin(bool shared);
  void leave_desktop();
  void handle(const proto::rfb::Event& event, Clock::time_point now);
  void pump();
  void send_sound();

  Frontend& frontend_;
  const core::Services& services_;
  std::vector<proto::rfb::Security> security_;
  proto::adapters::ZlibInflater inflater_;
  Link link_;
  core::LoginGate gate_;
  Timer leave_timer_;

  // These exist once the viewer has logged in.
  std::optional<ViewerInput> input_;
  std::optional<UpdatePump> updates_;
  std::optional<Streamer> sound_;
};

}  // namespace deskproto::server::rfb
