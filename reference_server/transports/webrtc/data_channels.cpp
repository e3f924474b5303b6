#include "reference_server/transports/webrtc/data_channels.hpp"

#include <arpa/inet.h>
#include <usrsctp.h>

#include <array>
#include <cerrno>
#include <cstring>
#include <system_error>
#include <utility>

#include "support/explain.hpp"
#include "support/failure.hpp"
#include "support/log.hpp"

namespace deskproto::server::webrtc {
namespace {

namespace data_channel = proto::webrtc::data_channel;

template <class Value>
bool set_option(struct socket* socket, int level, int name, const Value& value) {
  return usrsctp_setsockopt(socket, level, name, &value, sizeof value) == 0;
}

/// Closes our direction of a channel.
void reset_stream(struct socket* socket, std::uint16_t stream) {
  alignas(sctp_reset_streams) std::array<char, sizeof(sctp_reset_streams) + sizeof stream> option{};
  sctp_reset_streams head{};
  head.srs_flags = SCTP_STREAM_RESET_OUTGOING;
  head.srs_number_streams = 1;
  std::memcpy(option.data(), &head, sizeof head);
  std::memcpy(&option[offsetof(sctp_reset_streams, srs_stream_list)], &stream, sizeof stream);
  set_option(socket, IPPROTO_SCTP, SCTP_RESET_STREAMS, option);
}

}  // namespace

DataChannels::DataChannels(EventLoop& loop, std::uint16_t remote_port, Handler& handler)
    : handler_{handler},
      stack_{SctpStack::get(loop)},
      address_{SctpStack::attach(*this)},
      socket_{usrsctp_socket(AF_CONN, SOCK_STREAM, IPPROTO_SCTP, nullptr, nullptr, 0, nullptr)} {
  sockaddr_conn local{
      .sconn_family = AF_CONN, .sconn_port = htons(own_sctp_port), .sconn_addr = address_};
  sockaddr_conn remote = local;
  remote.sconn_port = htons(remote_port);
  stack_->wake();
  if (socket_ == nullptr || !configure() ||
      usrsctp_bind(socket_, reinterpret_cast<sockaddr*>(&local), sizeof local) != 0 ||
      (usrsctp_connect(socket_, reinterpret_cast<sockaddr*>(&remote), sizeof remote) != 0 &&
       errno != EINPROGRESS)) {
    const std::string why = std::generic_category().message(errno);
    close_socket();
    SctpStack::detach(address_);
    throw Failure{"cannot set up SCTP: " + why};
  }
  // The path exists only after `connect`. Its MTU leaves out SCTP's common header.
  sctp_paddrparams path{};
  std::memcpy(&path.spp_address, &remote, sizeof remote);
  path.spp_flags = SPP_PMTUD_DISABLE | SPP_HB_DISABLE;
  path.spp_pathmtu = DtlsSession::max_plaintext - sizeof(sctp_common_header);
  set_option(socket_, IPPROTO_SCTP, SCTP_PEER_ADDR_PARAMS, path);
}

DataChannels::~DataChannels() {
  close_socket();
  SctpStack::detach(address_);
}

bool DataChannels::configure() {
  constexpr int on = 1;
  // Closing aborts the association, so that nothing of it outlives us.
  constexpr linger abort{.l_onoff = 1, .l_linger = 0};
  // A message is accepted whole or not at all.
  constexpr int send_buffer = 2 * largest_outgoing_message;
  constexpr int whole_messages_in_turn = 0;
  return usrsctp_set_non_blocking(socket_, 1) == 0 &&
         set_option(socket_, SOL_SOCKET, SO_LINGER, abort) &&
         set_option(socket_, SOL_SOCKET, SO_SNDBUF, send_buffer) &&
         set_option(socket_, IPPROTO_SCTP, SCTP_NODELAY, on) &&
         set_option(socket_, IPPROTO_SCTP, SCTP_RECVRCVINFO, on) &&
         set_option(socket_, IPPROTO_SCTP, SCTP_FRAGMENT_INTERLEAVE, whole_messages_in_turn) &&
         set_option(socket_, IPPROTO_SCTP, SCTP_INITMSG,
                    sctp_initmsg{sctp_streams, sctp_streams}) &&
         set_option(socket_, IPPROTO_SCTP, SCTP_ENABLE_STREAM_RESET,
                    sctp_assoc_value{SCTP_ALL_ASSOC, SCTP_ENABLE_RESET_STREAM_REQ}) &&
         set_option(socket_, IPPROTO_SCTP, SCTP_EVENT,
                    sctp_event{SCTP_ALL_ASSOC, SCTP_STREAM_RESET_EVENT, on}) &&
         set_option(socket_, IPPROTO_SCTP, SCTP_EVENT,
                    sctp_event{SCTP_ALL_ASSOC, SCTP_PARTIAL_DELIVERY_EVENT, on});
}

void DataChannels::close_socket() {
  if (socket_ != nullptr) usrsctp_close(std::exchange(socket_, nullptr));
}

void DataChannels::receive(proto::Bytes packet) {
  if (socket_ == nullptr) return;
  stack_->wake();
  usrsctp_conninput(address_, packet.data(), packet.size(), 0);
  if (read_all()) return flush();
  if (std::exchange(channel_, std::nullopt)) handler_.on_channel_lost({});
}

void DataChannels::on_sctp_tick() {
  if (socket_ == nullptr) return;
  if (read_all()) return flush();
  if (std::exchange(channel_, std::nullopt)) {
    handler_.on_channel_lost("the peer has stopped acknowledging DataChannel messages");
  }
}

bool DataChannels::read_all() {
  std::array<std::uint8_t, 16 * 1024> buffer;
  while (true) {
    sctp_rcvinfo info{};
    socklen_t info_size = sizeof info;
    unsigned info_type = 0;
    int flags = 0;
    const ssize_t size = usrsctp_recvv(socket_, buffer.data(), buffer.size(), nullptr, nullptr,
                                       &info, &info_size, &info_type, &flags);
    if (size < 0 && errno == EWOULDBLOCK) return true;
    if (size <= 0) {
      close_socket();
      return false;
    }
    const proto::Bytes bytes{buffer.data(), static_cast<std::size_t>(size)};
    if ((flags & MSG_NOTIFICATION) != 0) {
      take_notification(bytes);
    } else {
      take_piece(info.rcv_sid, Payload{ntohl(info.rcv_ppid)}, bytes, (flags & MSG_EOR) != 0);
    }
  }
}

void DataChannels::take_piece(std::uint16_t stream, Payload payload, proto::Bytes piece,
                              bool last) {
  oversized_ = oversized_ || incoming_.size() + piece.size() > largest_incoming_message;
  if (!oversized_) incoming_ += proto::as_text(piece);
  if (!last) return;
  std::string message = std::exchange(incoming_, {});
  if (std::exchange(oversized_, false)) {
    handler_.on_channel_message_dropped();
    return log::info("WebRTC: dropped a DataChannel message of over {} bytes",
                     largest_incoming_message);
  }
  if (stream >= sctp_streams) return;
  switch (payload) {
    case Payload::control: return take_control(stream, proto::as_bytes(message));
    case Payload::empty_text:
    case Payload::empty_binary: message.clear(); [[fallthrough]];
    case Payload::text:
    case Payload::binary:
      // A channel that the page has set up as `negotiated` is never announced.
      adopt(stream);
      return handler_.on_channel_message(std::move(message));
  }
}

void DataChannels::take_control(std::uint16_t stream, proto::Bytes message) {
  const auto control = data_channel::parse(message);
  if (!control) return log::debug("WebRTC: {}", explain(control.error()));
  if (!std::holds_alternative<data_channel::Open>(*control) || open_[stream]) return;
  std::array<std::uint8_t, proto::wire::size_of(data_channel::Ack{})> ack{};
  queue({stream, Payload::control,
         std::string{proto::as_text(*proto::wire::serialise(data_channel::Ack{}, ack))}});
  adopt(stream);
}

void DataChannels::adopt(std::uint16_t stream) {
  open_.set(stream);
  if (channel_) return;
  channel_ = stream;
  handler_.on_channel_open();
}

void DataChannels::take_notification(proto::Bytes bytes) {
  sctp_stream_reset_event event{};
  std::memcpy(&event, bytes.data(), std::min(bytes.size(), sizeof event));
  if (event.strreset_type == SCTP_PARTIAL_DELIVERY_EVENT) {
    // On an unreliable channel, the peer may give up halfway through a message.
    incoming_.clear();
    oversized_ = false;
  }
  if (event.strreset_type != SCTP_STREAM_RESET_EVENT ||
      event.strreset_flags != SCTP_STREAM_RESET_INCOMING_SSN) {
    return;
  }
  for (std::size_t at = sizeof event; at + 2 <= bytes.size(); at += 2) {
    std::uint16_t stream = 0;
    std::memcpy(&stream, &bytes[at], sizeof stream);
    if (stream >= sctp_streams) continue;
    open_.reset(stream);
    if (channel_ == stream) channel_.reset();
    reset_stream(socket_, stream);
  }
}

void DataChannels::send(std::string_view text) {
  if (!channel_) return;
  stack_->wake();
  const Payload payload = text.empty() ? Payload::empty_text : Payload::text;
  if (text.empty()) text = {"\0", 1};
  // Only a message that has to wait is copied.
  if (outgoing_.empty() && transmit(*channel_, payload, text)) return handler_.on_channel_drained();
  queue({*channel_, payload, std::string{text}});
  flush();
}

/// False if there is no room for it yet. A message for a channel that has closed is dropped.
bool DataChannels::transmit(std::uint16_t stream, Payload payload, std::string_view bytes) {
  sctp_sndinfo info{.snd_sid = stream, .snd_ppid = htonl(static_cast<std::uint32_t>(payload))};
  return !open_[stream] ||
         usrsctp_sendv(socket_, bytes.data(), bytes.size(), nullptr, 0, &info, sizeof info,
                       SCTP_SENDV_SNDINFO, 0) >= 0 ||
         errno != EWOULDBLOCK;
}

void DataChannels::queue(Outgoing message) {
  unsent_ += message.bytes.size();
  outgoing_.push_back(std::move(message));
}

void DataChannels::flush() {
  if (outgoing_.empty()) return;
  for (; !outgoing_.empty(); outgoing_.pop_front()) {
    const Outgoing& message = outgoing_.front();
    if (!transmit(message.stream, message.payload, message.bytes)) return;
    unsent_ -= message.bytes.size();
  }
  handler_.on_channel_drained();
}

}  // namespace deskproto::server::webrtc
