#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "proto/adapters/zlib.hpp"
#include "reference_server/frontends/rfb/audio/streamer.hpp"
#include "reference_server/frontends/rfb/frontend.hpp"
#include "reference_server/frontends/rfb/update_pump.hpp"

namespace deskproto::vnc {

/// One connection, from its greeting to its end.
class Viewer final : Stream::Handler {
 public:
  Viewer(Frontend& frontend, std::unique_ptr<Stream> stream, std::unique_ptr<Ticket> ticket,
         std::vector<rfb::Security> security);
  Viewer(const Viewer&) = delete;
  Viewer& operator=(const Viewer&) = delete;
  ~Viewer();

  bool logged_in() const { return updates_.has_value(); }
  void disconnect(std::string_view reason);

 private:
  void on_data(proto::Bytes bytes) override;
  void on_drained() override;
  void on_closed(std::string_view reason) override;

  rfb::ServerConfig session_config();
  void log_in(const rfb::Event& event);
  void judge(bool correct);
  void begin(bool shared);
  void leave_desktop();
  void handle(const rfb::Event& event, Clock::time_point now);
  void pump();
  void send_sound();
  void regulate_reading();

  Frontend& frontend_;
  const Services& services_;
  std::unique_ptr<Ticket> ticket_;
  std::vector<rfb::Security> security_;
  proto::adapters::ZlibInflater inflater_;
  Link link_;
  Timer timer_;  ///< For a login's verdict, then for congested input, and last for leaving.

  // These exist once the viewer has logged in.
  std::optional<ViewerInput> input_;
  std::optional<UpdatePump> updates_;
  std::optional<rfb_audio::Streamer> sound_;
};

}  // namespace deskproto::vnc
