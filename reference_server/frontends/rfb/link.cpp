#include "reference_server/frontends/rfb/link.hpp"

#include <utility>

#include "support/log.hpp"

namespace deskproto::vnc {

Link::Link(std::unique_ptr<Stream> stream, Tally& tally, const rfb::ServerConfig& config,
           std::function<void()> on_closing)
    : stream_{std::move(stream)},
      tally_{tally},
      name_{stream_->peer().to_string()},
      session_{config},
      on_closing_{std::move(on_closing)} {
  stream_->count_in(tally);
}

void Link::flush() {
  const proto::Bytes output = session_.pending_output();
  if (output.empty()) return;
  stream_->write(output);
  replies_ += output.size();
  session_.consume_output(output.size());
}

bool Link::send_update(const std::shared_ptr<const EncodedUpdate>& encoded) {
  flush();
  if (closing_ || !session_.commit(encoded->update)) return false;
  stream_->write(encoded->update.bytes, encoded);
  return true;
}

void Link::close() {
  if (std::exchange(closing_, true)) return;
  flush();
  stream_->close();
  on_closing_();
}

void Link::reject(std::string_view reason) {
  if (!closing_) ++tally_.refused_malformed;
  fail(reason);
}

void Link::fail(std::string_view reason) {
  if (!closing_) log::warn("{}: closing the connection: {}", name_, reason);
  close();
}

}  // namespace deskproto::vnc
