#include "conformance/captures/protocols.hpp"

namespace deskproto::captures {

Match match_prefix(std::string_view opening, std::string_view pattern) {
  for (std::size_t i = 0; i < pattern.size(); ++i) {
    if (i == opening.size()) return Match::perhaps;
    const bool digit = opening[i] >= '0' && opening[i] <= '9';
    if (pattern[i] == '#' ? !digit : opening[i] != pattern[i]) return Match::no;
  }
  return Match::yes;
}

Match Recogniser::receive(Side from, proto::Bytes bytes) {
  if (speaker_.value_or(from) != from) return Match::no;
  speaker_ = from;
  opening_ += proto::as_text(bytes);
  Match best = Match::no;
  for (const Protocol* candidate : candidates_) {
    const Match match = candidate->match(opening_);
    if (match == Match::yes) {
      protocol_ = candidate;
      return match;
    }
    if (match == Match::perhaps) best = match;
  }
  return best;
}

}  // namespace deskproto::captures
