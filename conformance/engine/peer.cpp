#include "conformance/engine/peer.hpp"

#include <fmt/format.h>

#include <exception>
#include <utility>

namespace deskproto::engine {

Clock::duration timeout_of(double seconds) {
  constexpr double longest = 3600;
  if (!(seconds > 0 && seconds <= longest)) {
    throw Failure{fmt::format("--timeout takes more than 0 and at most {} seconds", longest)};
  }
  return std::chrono::duration_cast<Clock::duration>(std::chrono::duration<double>{seconds});
}

void Context::pause(Clock::duration duration) {
  loop.run_until([] { return false; }, Clock::now() + duration);
}

void Context::cite(std::shared_ptr<const Transcript> transcript) {
  constexpr std::ptrdiff_t at_each_end = 4;
  Transcripts& kept = traffic.transcripts;
  if (std::ssize(kept) == 2 * at_each_end) kept.erase(kept.begin() + at_each_end);
  kept.push_back(std::move(transcript));
}

Peer::Peer(Context& context, Side own_side)
    : context_{context},
      transcript_{std::make_shared<Transcript>(own_side, context.keeps_transcripts)},
      own_side_{own_side} {
  context.cite(transcript_);
}

Peer::~Peer() {
  // What a handler does to tidy up after a fault says nothing of it.
  if (!std::current_exception() && bytes_received_ > 0) {
    context_.traffic.last_bytes = transcript_->last_bytes();
  }
}

bool Peer::wait(const Condition& done, Clock::duration patience) {
  context_.loop.run_until([&] { return ended() || done(); }, Clock::now() + patience);
  return done();
}

bool Peer::wait_open(const Condition& done, Clock::duration patience) {
  if (wait(done, patience)) return true;
  require_open();
  return false;
}

bool Peer::poll(const Condition& done, Clock::duration patience) {
  constexpr std::chrono::milliseconds interval{10};
  for (const Clock::time_point deadline = Clock::now() + patience; !done(); pause(interval)) {
    require_open();
    if (Clock::now() > deadline) return false;
  }
  return true;
}

void Peer::pause(Clock::duration duration) {
  wait([] { return false; }, duration);
}

void Peer::await(const Condition& done, std::string_view expected) {
  constexpr int most_extensions = 15;
  for (int extensions = 0;; ++extensions) {
    const std::uint64_t bytes_before = bytes_received_;
    const std::uint64_t messages_before = long_messages_;
    if (wait(done, timeout())) return;
    const bool slow_link = within_long_message_ && bytes_received_ != bytes_before &&
                           long_messages_ <= messages_before + 1;
    if (ended() || !slow_link || extensions == most_extensions) break;
  }
  throw_if_beyond_us();
  throw Fault{std::string{expected}, describe_silence()};
}

void Peer::require_open() const {
  if (!ended()) return;
  throw_if_beyond_us();
  throw Fault{"an open connection", describe_silence()};
}

bool Peer::wait_for_close() {
  return context_.loop.run_until([&] { return closed(); }, Clock::now() + timeout());
}

void Peer::close() {
  if (!stream_ || closed()) return;
  stream_->close();
  wait_for_close();
}

std::string Peer::describe_silence() const {
  const double seconds = std::chrono::duration<double>{timeout()}.count();
  return ending_.value_or(
      within_long_message_ ? fmt::format("a message that was still unfinished after {} s", seconds)
                           : fmt::format("no such answer within {} s", seconds));
}

void Peer::write(proto::Bytes bytes) {
  transcript_->add(own_side_, bytes);
  stream_->write(bytes);
}

void Peer::write_secret(proto::Bytes bytes, proto::Bytes stand_in) {
  transcript_->add(own_side_, stand_in);
  context_.stand_in.emplace(stand_in.begin(), stand_in.end());
  stream_->write(bytes);
  context_.stand_in.reset();
}

void Peer::note_received(proto::Bytes bytes) {
  bytes_received_ += bytes.size();
  context_.traffic.heard = true;
  if (!ended()) transcript_->add(opposite(own_side_), bytes);
}

void Peer::note_closed(std::string_view reason, std::string_view remark) {
  close_reason_ = reason;
  end(reason.empty()
          ? fmt::format("the {} closed the connection{}", name_of(opposite(own_side_)), remark)
          : fmt::format("the connection ended{}: {}", remark, reason));
}

void Peer::end(std::string why) {
  if (!ending_) ending_ = std::move(why);
}

void Peer::end_if_overworked() {
  if (context_.loop.overdue() > timeout()) end("more to draw than can be drawn in time");
}

void Peer::note_long_message(bool begins) {
  within_long_message_ = begins;
  if (begins) ++long_messages_;
}

}  // namespace deskproto::engine
