#pragma once

#include <memory>
#include <optional>
#include <string>
#include <variant>

#include "proto/selkies/common_messages.hpp"

namespace deskproto::selkies {

/// What is sent in the same way in both dialects.
using CommonMessage = std::variant<proto::selkies::Clipboard, proto::selkies::ClipboardStart,
                                   proto::selkies::ClipboardData, proto::selkies::ClipboardFinish,
                                   proto::selkies::Stats, proto::selkies::Ping>;

/// Cuts the desktop's clipboard into messages, so that a large one holds nothing else up.
class OutgoingClipboard {
 public:
  /// Takes the place of whatever is being sent. Null sends nothing.
  void offer(std::shared_ptr<const std::string> text);
  /// Its views live until the next call.
  std::optional<CommonMessage> next();

 private:
  enum class Stage { start, chunks, done };

  std::shared_ptr<const std::string> text_;
  proto::Bytes rest_;
  Stage stage_ = Stage::done;
};

/// Puts together a viewer's clipboard. The session sees to it that the chunks are in order, add
/// up, and stay within the limit.
class IncomingClipboard {
 public:
  void start() { text_.clear(); }
  void append(const proto::selkies::Base64& chunk);
  std::string finish() { return std::move(text_); }

 private:
  std::string text_;
};

}  // namespace deskproto::selkies
