#include "reference_server/transports/webrtc/connection.hpp"

#include <array>
#include <optional>
#include <utility>

#include "proto/webrtc/datagram.hpp"
#include "reference_server/transports/webrtc/data_channels.hpp"
#include "reference_server/transports/webrtc/media_sender.hpp"
#include "reference_server/transports/webrtc/negotiation.hpp"
#include "support/explain.hpp"
#include "support/failure.hpp"
#include "support/log.hpp"
#include "support/secrets.hpp"

namespace deskproto::server::webrtc {
namespace {

using proto::webrtc::DatagramKind;

/// Calls to a peer's handler wait here for the loop. So the handler never runs within the layers
/// below, and is free to call the peer or to destroy it.
class Notices {
 public:
  explicit Notices(EventLoop& loop) : timer_{loop} {}

  void post(std::function<void()> notice) {
    if (ended_) return;
    waiting_.push_back(std::move(notice));
    if (!timer_.running()) timer_.start({}, [this] { deliver(); });
  }

  void post_last(std::function<void()> notice) {
    post(std::move(notice));
    ended_ = true;
  }

  bool ended() const { return ended_; }

 private:
  void deliver() {
    const auto due = due_;
    due->swap(waiting_);
    for (const auto& notice : *due) {
      notice();
      if (due.use_count() == 1) return;  // The handler has destroyed us.
    }
    due->clear();
  }

  using List = std::vector<std::function<void()>>;

  Timer timer_;
  List waiting_;
  std::shared_ptr<List> due_ = std::make_shared<List>();
  bool ended_ = false;
};

/// Video's is odd and sound's even, so they differ. Neither is 0 or 1, which receivers use.
std::uint32_t random_ssrc(bool odd) {
  std::array<std::uint8_t, 4> bytes{};
  random_bytes(bytes);
  return (proto::wire::u32.load(bytes.data()) >> 2 << 1) | 0x100U | (odd ? 1U : 0U);
}

class Connection final : public Peer,
                         IceAgent::Handler,
                         DtlsSession::Handler,
                         MediaSender::Handler,
                         DataChannels::Handler {
 public:
  Connection(const Surroundings& surroundings, Peer::Handler& handler, const Options& options)
      : loop_{surroundings.loop},
        identity_{surroundings.identity},
        handler_{handler},
        tally_{options.tally},
        notices_{loop_},
        deadline_{loop_},
        rate_{options.max_bitrate_kbps},
        ice_{surroundings.make_ice_agent(*this)},
        ours_{*ice_, identity_.fingerprint(), options.audio, random_ssrc(true),
              random_ssrc(false)} {
    deadline_.start(surroundings.connect_limit, [this] {
      end(!dtls_       ? "no session description came in time"
          : !has_path_ ? "no ICE check came in time; UDP does not reach the server"
                       : "the DTLS handshake did not finish in time");
    });
  }
  Connection(const Connection&) = delete;
  Connection& operator=(const Connection&) = delete;
  ~Connection() override { shut_down(); }

  std::string answer(std::string_view offer) override {
    require_fresh();
    OwnDescription answer;
    agree(answer_offer(ours_, offer, answer));
    description_ = std::move(answer);
    return description_.text;
  }

  std::string offer() override {
    require_fresh();
    description_ = make_offer(ours_);
    return description_.text;
  }

  void accept_answer(std::string_view answer) override {
    if (description_.text.empty() || dtls_ || notices_.ended()) {
      throw Failure{"no offer is waiting for an answer"};
    }
    agree(read_answer(ours_, answer));
  }

  std::vector<Candidate> candidates() const override { return description_.candidates; }

  void add_candidate(std::string_view text) override {
    if (text.empty()) return;
    const auto candidate = proto::webrtc::parse_candidate(text);
    if (!candidate) throw Failure{"the candidate is malformed: " + explain(candidate.error())};
    ice_->add_remote_candidate(*candidate);
  }

  bool has_video() const override { return agreement_.video.has_value(); }
  bool has_audio() const override { return agreement_.audio.has_value(); }

  void send_video(proto::Bytes access_unit, Clock::time_point captured) override {
    if (media_) media_->send_video(access_unit, captured);
  }
  std::size_t unsent_video() const override { return media_ ? media_->unsent_video() : 0; }

  void set_max_bitrate(int kbps) override {
    const int before = rate_.target_kbps();
    rate_.set_ceiling(kbps);
    if (rate_.target_kbps() != before) on_target_bitrate();
  }
  int target_bitrate() const override { return rate_.target_kbps(); }

  void send_audio(proto::Bytes packet, Clock::time_point captured) override {
    if (media_) media_->send_audio(packet, captured);
  }

  void send_message(std::string_view text) override {
    if (!channels_) return;
    if (text.size() <= max_message_size()) return channels_->send(text);
    log::info("WebRTC: dropped a message of {} bytes, as the peer takes at most {}", text.size(),
              max_message_size());
  }
  std::size_t unsent_messages() const override { return channels_ ? channels_->unsent() : 0; }
  std::size_t max_message_size() const override {
    return agreement_.data ? agreement_.data->max_message_size : 0;
  }

  std::chrono::milliseconds silence() const override {
    return std::chrono::floor<std::chrono::milliseconds>(Clock::now() - last_heard_);
  }

  Statistics statistics() const override {
    Statistics statistics = media_ ? media_->statistics() : Statistics{};
    statistics.bytes_sent = bytes_sent_;
    return statistics;
  }

 private:
  void require_fresh() const {
    if (!description_.text.empty() || notices_.ended()) {
      throw Failure{"this session has been negotiated already; start another to change it"};
    }
  }

  void agree(Agreement agreement) {
    dtls_.emplace(
        loop_, identity_, agreement.role,
        proto::webrtc::sdp::Fingerprint{agreement.fingerprint_algorithm, agreement.fingerprint},
        static_cast<DtlsSession::Handler&>(*this));
    agreement_ = std::move(agreement);
    ice_->set_remote_credentials(agreement_.remote_credentials);
    for (const std::string& line : agreement_.remote_candidates) {
      if (const auto candidate = proto::webrtc::parse_candidate(line))
        ice_->add_remote_candidate(*candidate);
    }
    if (has_path_) dtls_->start();
    for (const auto& datagram : std::exchange(early_, {})) dtls_->receive(datagram);
  }

  void send(proto::Bytes datagram) {
    bytes_sent_ += datagram.size();
    if (tally_ != nullptr) tally_->bytes_sent += datagram.size();
    ice_->send(datagram);
  }

  void end(std::string_view reason) {
    notices_.post_last([this, why = std::string{reason}] {
      shut_down();
      handler_.on_closed(why);
    });
  }

  /// From the top down, so that each layer's goodbye still has a way out.
  void shut_down() {
    channels_.reset();
    media_.reset();
    if (dtls_) dtls_->close();
  }

  void on_ice_connected() override {
    has_path_ = true;
    if (dtls_) dtls_->start();
  }

  void on_ice_datagram(proto::MutableBytes datagram) override {
    // A browser sends its hello as soon as it has made its answer, which may reach us later.
    constexpr std::size_t most_early_datagrams = 4;
    if (tally_ != nullptr) tally_->bytes_received += datagram.size();
    last_heard_ = Clock::now();
    if (notices_.ended()) return;
    const DatagramKind kind = proto::webrtc::classify(datagram);
    if (kind == DatagramKind::rtcp && media_) media_->receive_rtcp(datagram);
    if (kind != DatagramKind::dtls) return;
    if (dtls_) return dtls_->receive(datagram);
    if (early_.size() < most_early_datagrams) early_.emplace_back(datagram.begin(), datagram.end());
  }

  void on_ice_failed(std::string_view reason) override { end(reason); }

  void on_dtls_output(proto::Bytes datagram) override { send(datagram); }

  void on_dtls_connected(const SrtpKeys& keys) override {
    deadline_.cancel();
    try {
      media_.emplace(loop_, agreement_, keys, rate_, static_cast<MediaSender::Handler&>(*this));
      if (agreement_.data) {
        channels_.emplace(loop_, agreement_.data->remote_port,
                          static_cast<DataChannels::Handler&>(*this));
      }
    } catch (const Failure& failure) {
      return end(failure.what());
    }
    notices_.post([this] { handler_.on_connected(); });
  }

  void on_dtls_data(proto::Bytes plaintext) override {
    if (channels_) channels_->receive(plaintext);
  }
  void on_dtls_closed(std::string_view reason) override { end(reason); }

  void on_media_output(proto::Bytes datagram) override { send(datagram); }
  void on_key_frame_wanted() override {
    notices_.post([this] { handler_.on_key_frame_wanted(); });
  }
  void on_target_bitrate() override {
    log::debug("WebRTC: the video's target is {} kbit/s", rate_.target_kbps());
    notices_.post([this] { handler_.on_target_bitrate(rate_.target_kbps()); });
  }
  void on_video_drained() override {
    notices_.post([this] {
      if (unsent_video() == 0) handler_.on_video_drained();
    });
  }

  void on_channel_output(proto::Bytes packet) override { dtls_->send(packet); }
  void on_channel_open() override {
    notices_.post([this] { handler_.on_channel_open(); });
  }
  void on_channel_message(std::string message) override {
    notices_.post([this, text = std::move(message)] { handler_.on_message(text); });
  }
  void on_channel_message_dropped() override {
    if (tally_ != nullptr) ++tally_->dropped_messages;
  }

  void on_channel_drained() override {
    notices_.post([this] {
      if (unsent_messages() == 0) handler_.on_messages_drained();
    });
  }
  void on_channel_lost(std::string_view reason) override { end(reason); }

  EventLoop& loop_;
  const DtlsIdentity& identity_;
  Peer::Handler& handler_;
  Tally* tally_;
  Notices notices_;
  Timer deadline_;
  RateControl rate_;
  std::unique_ptr<IceAgent> ice_;
  Proposal ours_;
  OwnDescription description_;
  Agreement agreement_;
  bool has_path_ = false;
  std::vector<std::vector<std::uint8_t>> early_;
  std::uint64_t bytes_sent_ = 0;
  Clock::time_point last_heard_ = Clock::now();
  std::optional<DtlsSession> dtls_;
  // Neither exists before the peer's certificate has been checked.
  std::optional<MediaSender> media_;
  std::optional<DataChannels> channels_;
};

}  // namespace

std::unique_ptr<Peer> make_connection(const Surroundings& surroundings, Peer::Handler& handler,
                                      const Peer::Options& options) {
  return std::make_unique<Connection>(surroundings, handler, options);
}

}  // namespace deskproto::server::webrtc
