// Which viewers share an encoder.

#include <algorithm>
#include <utility>

#include "reference_server/protocols/selkies/video.hpp"
#include "support/log.hpp"

namespace deskproto::server::selkies {

int Video::ceiling_kbps() const { return bitrate_ceiling(settings_, size_); }

Audience::Terms Video::terms() const { return {size_, framerate_, quality_.has_value(), for_rtp_}; }

/// A viewer whose link holds it well below the ceiling would lower the others' quality.
bool Video::may_share() const {
  return running_ && codec_ == Codec::h264 && (!quality_ || kbps_ >= ceiling_kbps() * 0.8);
}

bool Video::is_ready(Clock::time_point now) const {
  return has_room_ && stage_ == Stage::idle && !size_due_ && !refresh_due_ &&
         !frames_.refreshing() && !pacer_.awaits_acknowledgement(now);
}

/// Null makes a new one.
void Video::enter(std::shared_ptr<Audience> audience) {
  if (!audience) {
    audience = std::make_shared<Audience>(shared_.stripes);
    audience->task->done = [&made = *audience] { on_encoded(made); };
  }
  if (audience_) std::erase(audience_->members, this);
  audience_ = std::move(audience);
  audience_->members.push_back(this);
  stage_ = Stage::idle;
  blame_ = {};
}

void Video::on_encoded(Audience& audience) {
  const std::shared_ptr kept = audience.members.front()->audience_;
  audience.encoding = false;
  for (Video* member : audience.members) {
    if (member->stage_ == Stage::encoding) member->stage_ = Stage::encoded;
  }
  // Members may leave meanwhile. Going backwards then calls one twice, which does no harm.
  for (std::size_t i = audience.members.size(); i-- > 0;) {
    if (i < audience.members.size()) audience.members[i]->ready_();
  }
}

void Video::leave() {
  enter(nullptr);
  refresh();
}

void Video::choose_audience(Clock::time_point now) {
  if (!is_alone() && may_share() && terms() == audience_->terms) {
    // Its key frame goes to all.
    if (refresh_due_) blame_.add(Blame::most / 3);
    if (blame_.at(now) <= Blame::most || !refresh_due_) return;
    alone_until_ = now + next_exile_;
  }
  if (!is_alone()) leave();
  audience_->terms = terms();
  if (!may_share())
    alone_until_ =
        std::max(alone_until_, now + (frames_sent_ > 0 ? next_exile_ : Clock::duration{}));
  if (!may_share() || now < alone_until_) return;
  const auto like = std::ranges::find_if(shared_.videos, [&](const Video* other) {
    return other != this && other->may_share() && other->audience_->terms == terms() &&
           other->terms() == terms() && now >= other->alone_until_;
  });
  if (like == shared_.videos.end()) return;
  enter((*like)->audience_);
  refresh();
}

bool Video::audience_is_ready(Clock::time_point now) {
  if (audience_->encoding) return false;
  std::optional<Clock::duration> patience;
  for (std::size_t i = audience_->members.size(); i-- > 0;) {
    Video& member = *audience_->members[i];
    if (&member == this || member.is_ready(now)) continue;
    member.blame_.hold(now);
    const Clock::duration left = Blame::most - member.blame_.at(now);
    if (left > Clock::duration{}) {
      patience = std::min(patience.value_or(left), left);
      continue;
    }
    log::debug("a viewer that lags gets an H.264 encoder of its own");
    member.alone_until_ = now + member.next_exile_;
    member.next_exile_ =
        std::min<Clock::duration>(2 * member.next_exile_, std::chrono::minutes{10});
    member.leave();
    member.timer_.start({}, [&member] { member.ready_(); });
  }
  if (patience) timer_.start(*patience, [this] { ready_(); });
  return !patience;
}

}  // namespace deskproto::server::selkies
