#pragma once

#include "proto/selkies/document.hpp"
#include "reference_server/protocols/selkies/viewer.hpp"

namespace deskproto::server::selkies {

/// A viewer that speaks the document's dialect.
class DocumentViewer : public Viewer {
 public:
  DocumentViewer(Shared& shared, Link& link, Codec codec);

 protected:
  /// What follows the first resolution.
  void describe_stream(std::string_view encoder);

  void greet() override;
  void send_size(proto::Size size) override;
  void send_cursor(const screen::Cursor& cursor, proto::Point position, bool new_shape) override;

 private:
  void send(const auto& message) { link().send(session_, message); }

  proto::Result<void> receive(proto::selkies::RawMessage raw) override;
  void send_common(const CommonMessage& message) override;
  void send_config(std::string_view json) override;
  void send_picture(const EncodedFrame& frame, const EncodedFrame::Part& part) override;
  void send_sound(const Sound::Packet& packet) override;
  void send_latency(std::uint32_t milliseconds) override;
  void send_bitrate(std::uint32_t kbps) override;

  proto::selkies::document::Server session_;
  proto::selkies::document::WheelTravel wheel_;
  bool incoming_text_ = false;
};

}  // namespace deskproto::server::selkies
