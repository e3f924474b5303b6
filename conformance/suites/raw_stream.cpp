#include "conformance/suites/raw_stream.hpp"

namespace deskproto::suites {

using namespace proto::rfb;

/// Far more than any handshake.
constexpr std::size_t most_bytes = 1U << 20;

RawStream::RawStream(Run& run) : run_{run}, stream_{run.target.connect(run.loop)} {
  run.traces.left_login_unfinished = true;
  stream_->start(*this);
}

RawStream::~RawStream() {
  stream_->close();
  run_.loop.run_until([this] { return closed_; }, Clock::now() + run_.target.timeout);
}

void RawStream::on_data(proto::Bytes bytes) {
  if (received_.size() < most_bytes) received_.insert(received_.end(), bytes.begin(), bytes.end());
  run_.traces.last_received = last_bytes(received_);
}

Version RawStream::greet() {
  const Version version = take<ServerVersion>().version.published();
  skip_unless(version > Version{3, 3}, "under version 3.3 the client makes no choice");
  send(ClientVersion{version});
  if (take<SecurityTypes>().types.empty())
    throw client::Refused{"the server refused the connection"};
  return version;
}

}  // namespace deskproto::suites
