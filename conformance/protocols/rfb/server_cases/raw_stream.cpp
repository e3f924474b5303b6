#include "conformance/protocols/rfb/server_cases/raw_stream.hpp"

namespace deskproto::rfb::server_cases {

using namespace proto::rfb;

/// Far more than any handshake.
constexpr std::size_t most_bytes = 1U << 20;

RawStream::RawStream(Run& run) : Peer{run, proto::Side::client} {
  run.traces.left_login_unfinished = true;
  stream_ = run.target.connect(run.loop);
  stream_->start(*this);
}

void RawStream::on_data(proto::Bytes bytes) {
  note_received(bytes);
  if (received_.size() < most_bytes) received_.insert(received_.end(), bytes.begin(), bytes.end());
}

Version RawStream::greet() {
  const Version version = take<ServerVersion>().version.published();
  skip_unless(version > Version{3, 3}, "under version 3.3 the client makes no choice");
  send(ClientVersion{version});
  if (take<SecurityTypes>().types.empty()) throw Refused{"the server refused the connection"};
  return version;
}

}  // namespace deskproto::rfb::server_cases
