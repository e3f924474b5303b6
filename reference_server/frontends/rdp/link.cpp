#include "reference_server/frontends/rdp/link.hpp"

#include <utility>

#include "support/log.hpp"

namespace deskproto::rdp {

Link::Link(std::unique_ptr<Stream> stream, Tally& tally, const proto::rdp::ServerConfig& config,
           std::function<void()> on_closing)
    : stream_{std::move(stream)},
      tally_{tally},
      name_{stream_->peer().to_string()},
      on_closing_{std::move(on_closing)},
      session_{config} {
  stream_->count_in(tally);
}

void Link::flush() {
  const proto::Bytes output = session_.pending_output();
  if (!output.empty()) stream_->write(output);
  session_.consume_output(output.size());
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
  if (!closing_) log::warn("{}: closing the RDP connection: {}", name_, reason);
  close();
}

}  // namespace deskproto::rdp
